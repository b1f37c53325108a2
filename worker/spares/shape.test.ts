import { expect, it } from 'vitest';
import { commandOf, differenceBetween, EXECUTOR_CLASS, type Launch, splitLaunch } from './shape.js';

interface Changes extends Partial<Launch> {
  options?: string[];
  classPath?: string;
  number?: number;
}

function launch({
  options = [],
  classPath,
  number = 1,
  environment,
  ...rest
}: Changes = {}): Launch {
  const applicationId = `app-${number}`;
  return {
    command: [
      ...['/jre/bin/java', '-cp', classPath ?? 'hive-jackson/*:/conf/:/spark/jars/*', '-Xmx512M'],
      ...[
        `-Dspark.driver.port=4000${number}`,
        '--add-opens=java.base/java.io=ALL-UNNAMED',
        ...options,
      ],
      ...[EXECUTOR_CLASS, '--app-id', applicationId],
    ],
    environment: {
      SPARK_USER: 'ann',
      SPARK_EXECUTOR_DIRS: `/scratch/${applicationId}/0`,
      _SPARK_AUTH_SECRET: `secret-${number}`,
      ...environment,
    },
    applicationId,
    sparkVersion: '4.1.1',
    ownClassPath: [],
    ...rest,
  };
}

function split(changes?: Changes) {
  const result = splitLaunch(launch(changes), {});
  if ('obstacle' in result) throw new Error(result.obstacle);
  return result;
}

it('gives one shape to launches that differ in id, port, folders and secret', () => {
  const [first, second] = [split(), split({ number: 2 })];
  expect(second.shape).toEqual(first.shape);
  expect(JSON.stringify(first.shape)).not.toMatch(/secret-1|app-1|40001/);
  expect(commandOf(first.shape, second.particulars)).toEqual(launch({ number: 2 }).command);
});

it("ignores the order of Spark's settings, and names what else differs", () => {
  const settings = ['-Dspark.rpc.a=1', '-Dspark.network.b=2'];
  const { shape } = split({ options: settings });
  expect(split({ options: settings.toReversed() }).shape.key).toBe(shape.key);
  const other = split({
    options: [settings[0]!, '-Dspark.network.b=3'],
    environment: { RUN: 'hidden' },
  });
  expect(differenceBetween(other.shape, shape)).toBe('-Dspark.network.b, RUN');
});

it('keeps the shape when a class-data archive comes', () => {
  const before = split({ options: ['-XX:DumpLoadedClassList=/work/app-1/0/.loaded-classes'] });
  const after = split({
    options: ['-XX:SharedArchiveFile=/cache/classes-0a/1b.jsa', '-Xlog:cds*=off'],
    classPath: '/spark/jars/*:hive-jackson/*:/conf/',
  });
  expect(after.shape.key).toBe(before.shape.key);
});

it('gives another shape for whatever else a JVM starts with', () => {
  const account = { name: 'ann', uid: 1000, gid: 1000, groups: [1000], home: '/home/ann' };
  const variants: Changes[] = [
    {},
    { options: ['-Xss2m'] },
    { options: ['-Da=1', '-Da=2'] },
    { options: ['-Da=2', '-Da=1'] },
    { classPath: '/a.jar:/b.jar', ownClassPath: ['/a.jar:/b.jar'] },
    { classPath: '/b.jar:/a.jar', ownClassPath: ['/b.jar:/a.jar'] },
    { environment: { SPARK_USER: 'bob' } },
    { environment: { HEARTH_DRIVER_ID: 'driver-1' } },
    { account },
    { account: { ...account, groups: [1000, 27] } },
    { size: { cores: 1, memoryMib: 896 } },
    { size: { cores: 1, memoryMib: 1024 } },
  ];
  expect(new Set(variants.map((each) => split(each).shape.key)).size).toBe(variants.length);
});

it.each<[Changes, string]>([
  [{ sparkVersion: '3.4.4' }, 'Spark 3.4.4'],
  [{ sparkVersion: '4.10.0' }, 'Spark 4.10.0'],
  [{ command: ['java', 'Other'] }, 'main class'],
  [{ options: ['-javaagent:/agent.jar=hidden'] }, '-javaagent:/agent.jar would'],
  [{ options: ['-Xlog:gc'] }, '-Xlog:gc'],
  [{ options: ['-XX:+PrintGCDetails'] }, 'PrintGCDetails'],
  [{ options: ['-Dcom.sun.management.jmxremote.port=9000'] }, 'jmxremote'],
  [{ options: ['-Djava.io.tmpdir=./tmp'] }, 'tmpdir'],
  [{ options: ['-Dspark.memory.debugFill=true'] }, 'debugFill'],
  [{ options: ['-Dlog=/logs/app-1/hidden'] }, "-Dlog holds the application's id"],
  [{ environment: { JAVA_TOOL_OPTIONS: '-Xss1m -verbose:gc' } }, '-verbose:gc'],
  [{ environment: { PATH: '/work/app-1/0/.python' } }, 'PATH holds'],
  [{ environment: { _SPARK_AUTH_SECRET: 'hidden é' } }, 'not ASCII'],
  [{ environment: { SPARK_EXECUTOR_DIRS: 'x'.repeat(4097) } }, 'over 4096'],
  [{ classPath: 'own.jar:/spark/jars/*' }, 'relative'],
  [{ classPath: './*:/spark/jars/*' }, 'relative'],
])('says why a launch must start cold, without its values (%#)', (changes, reason) => {
  const result = splitLaunch(launch(changes), {});
  expect(result).toEqual({ obstacle: expect.stringContaining(reason) });
  expect(JSON.stringify(result)).not.toContain('hidden');
});
