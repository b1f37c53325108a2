import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Settings } from '../../common/config/settings.js';
import { scratchFolder } from '../../tests/support/scratch.js';
import { describeDriver } from './cluster-mode-driver.js';
import { Shipment } from './cluster-mode-files.js';

function describe(file: string, properties: Record<string, string> = {}, mainClass?: string) {
  return describeDriver(
    { settings: Settings.of(properties, '--conf'), file, args: ['x'], mainClass },
    new Shipment(() => {}),
  );
}

function folderWith(...names: string[]): string {
  const folder = scratchFolder();
  for (const name of names) writeFileSync(join(folder, name), '');
  return folder;
}

test('a Spark application names its uploads, keeps its URLs, and carries no credential', async () => {
  const folder = folderWith('app.jar', 'a.lib', 'b.lib', 'env.zip');
  const driver = await describe(
    `${folder}/app.jar`,
    {
      'spark.jars': `${folder}/*.lib,hdfs://store/c.jar,/only/on/workers.jar`,
      'spark.archives': `${folder}/env.zip`,
      'spark.driver.extraJavaOptions': '-Da="b c" -ea',
      'spark.driver.resource.gpu.amount': '2',
      'spark.master': 'spark://a:7077',
      'spark.hearth.localIp': '127.0.0.9',
      'spark.authenticate.secret': 'hidden',
      'spark.executorEnv._SPARK_AUTH_SECRET': 'hidden',
      'spark.ssl.rpc.keyStorePassword': 'hidden',
      'spark.hearth.token': 'hidden',
    },
    'Main',
  );
  expect(driver.resources).toEqual({
    cores: 1,
    memoryMib: 1024,
    custom: [{ name: 'gpu', amount: 2 }],
  });
  expect(driver.launch!.kind!.value).toEqual({
    applicationFile: 'app.jar',
    mainClass: 'Main',
    arguments: ['x'],
    jvm: { classPath: [], libraryPath: [], javaOptions: ['-Da=b c', '-ea'] },
    properties: {
      'spark.jars': 'a.lib,b.lib,hdfs://store/c.jar,/only/on/workers.jar',
      'spark.archives': 'archive-1-env.zip#env.zip',
      'spark.submit.deployMode': 'cluster',
      'spark.driver.extraJavaOptions': '-Da="b c" -ea',
      'spark.driver.resource.gpu.amount': '2',
    },
  });
});

test.each([
  ['./env/bin/python', true],
  ['env/bin/python', true],
  ['./other/bin/python', false],
  ['/opt/env/bin/python', false],
])('PYSPARK_PYTHON=%s is sent along with the archive env: %s', async (python, isSent) => {
  vi.stubEnv('PYSPARK_PYTHON', python);
  onTestFinished(() => void vi.unstubAllEnvs());
  const archives = { 'spark.archives': `${folderWith('env.zip')}/env.zip#env` };
  const { launch } = await describe('local:/job.py', archives);
  expect(launch!.environment).toEqual(isSent ? { PYSPARK_PYTHON: python } : {});
});

test.each(['job.ts', 'job.tsx', 'job.mjs'])(
  '%s is a job, as it is in client mode',
  async (name) => {
    const { launch } = await describe(join(folderWith(name), name));
    expect(launch!.kind!.$case).toBe('hearthDriver');
  },
);

test.each([
  ['python3', 'python3'],
  ['/bin/sh', '/bin/sh'],
  ['local:///opt/tool', '/opt/tool'],
  ['FOLDER/run', './run'],
])('the command %s runs as %s', async (program, started) => {
  const { launch } = await describe(program.replace('FOLDER', folderWith('run')));
  expect(launch!.kind).toEqual({ $case: 'command', value: { arguments: [started, 'x'] } });
});

test.each([
  ['missing.py', {}, /missing.py does not exist/],
  ['true', { 'spark.files': 'FOLDER' }, /is not a file.*--archives/],
  ['true', { 'spark.files': 'FOLDER/a#b,FOLDER/b' }, /would be "b"/],
  ['true', { 'spark.files': 'FOLDER/a#stdout' }, /the driver's log/],
  ['true', { 'spark.files': 'FOLDER/a#../up' }, /plain file name/],
  ['true', { 'spark.files': 'hdfs://store/a' }, /a plain command fetches nothing/],
  ['true', { 'spark.jars': 'FOLDER/a' }, /is for Spark applications/],
  [
    'local:/a.py',
    { 'spark.driver.extraJavaOptions': '-Dspark.authenticate.secret=x' },
    /holds a credential/,
  ],
])('refuses %s with %o', async (file, properties: Record<string, string>, message) => {
  const folder = folderWith('a', 'b');
  const placed = Object.entries(properties).map(([key, value]) => [
    key,
    value.replaceAll('FOLDER', folder),
  ]);
  await expect(describe(file, Object.fromEntries(placed))).rejects.toThrow(message);
});
