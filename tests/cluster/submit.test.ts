import { chmodSync } from 'node:fs';
import { join } from 'node:path';
import { create as createTar } from 'tar';
import { describe, expect, it } from 'vitest';
import { listFinishedApplications, readApplication } from '../../common/event-log/reader.js';
import { ApplicationState } from '../../proto/gen/hearth/v1/application.js';
import { confFlags, TestCluster } from '../support/cluster.js';
import { example } from '../support/jobs.js';

const WORD_COUNT = example('word-count');

const READS_ITS_FILES = `
import { readFileSync } from 'node:fs';
import type { Hearth } from 'hearth-cluster';

export const settings = { 'spark.executor.memory': '300m', threshold: 5 };

export default async function (hearth: Hearth, args: string[]) {
  const read = () => [
    readFileSync(hearth.filePath('renamed'), 'utf8'),
    readFileSync(hearth.filePath('data') + '/inner.txt', 'utf8'),
    hearth.setting('spark.shop.password'),
    hearth.setting('threshold'),
  ];
  const fromTask = hearth.range(1, { partitions: 1 }).flatMap(() => [...read(), process.env.GREETING, process.env.API_TOKEN]);
  console.log(JSON.stringify([args, read(), await fromTask.collect()]));
  return 7;
}`;

describe('hearth submit', () => {
  it('gives one message and exit code 1 for each mistake', async () => {
    const cluster = new TestCluster();
    cluster.write('broken.ts', 'export default () => {\n  const x: = 1;\n};');
    const job = [WORD_COUNT, 'input.txt', 'out'];
    const mistakes: [string[], RegExp][] = [
      [
        ['--master', cluster.url, ...job],
        /Cannot reach a master at spark:.*refused the connection/,
      ],
      [['--master', 'http://master:7077', ...job], /is not a master URL/],
      [['--executor-memory', '2 gigs', ...job], /--executor-memory.*"2 gigs", but must be a size/],
      [job, /input\.txt/],
      [['broken.ts'], /broken\.ts does not compile: broken\.ts:2:12: .*\n {2}const x: = 1;/],
      [['--jars', 'a.jar', ...job], /--jars .* is only for Spark applications/],
      [['--supervise', ...job], /--supervise .* is only for --deploy-mode cluster/],
      [[WORD_COUNT, 'broken.ts', '/proc/out'], /Cannot write the output to \/proc\/out/],
      [['job.py'], /SPARK_HOME is not set/],
    ];
    for (const [words, message] of mistakes) {
      const { code, stdout, stderr } = await cluster.hearth(['submit', ...words]).finished();
      expect(stderr).toMatch(new RegExp(`^hearth: .*${message.source}.*\n$`));
      expect({ code, stdout }).toEqual({ code: 1, stdout: '' });
    }
  });

  it('delivers files, variables and arguments, tells listeners, and keeps an event log', async () => {
    const cluster = new TestCluster();
    await cluster.startMaster();
    await cluster.startWorker({ cores: 1 });
    cluster.write('my jobs/job.ts', READS_ITS_FILES);
    cluster.write('plain.txt', 'plain');
    cluster.write('inner.txt', 'packed');
    await createTar({ gzip: true, cwd: cluster.folder, file: join(cluster.folder, 'data.tgz') }, [
      'inner.txt',
    ]);
    cluster.write(
      'listener.ts',
      "export default (event: { type: string }) => console.error('heard', event.type);",
    );
    const events = cluster.directory('events');
    const words = [
      '--files',
      'plain.txt#renamed',
      '--archives=data.tgz#data',
      '--executor-memory',
      '256m',
    ];
    const { code, stdout, stderr } = await cluster
      .submit([...words, '--verbose', 'my jobs/job.ts', '--help', 'a b'], {
        'spark.executorEnv.GREETING': 'hello',
        'spark.executorEnv.API_TOKEN': 'hunter2',
        'spark.extraListeners': 'listener.ts,org.example.JvmListener',
        'spark.eventLog.enabled': true,
        'spark.eventLog.dir': `file://${events}`,
        'spark.shop.password': 'hunter2',
      })
      .finished();

    expect(JSON.parse(stdout)).toEqual([
      ['--help', 'a b'],
      ['plain', 'packed', 'hunter2', '5'],
      ['plain', 'packed', 'hunter2', '5', 'hello', 'hunter2'],
    ]);
    expect(code).toBe(7);
    const heard = [...stderr.matchAll(/heard (\w+)/g)].map(([, type]) => type);
    expect(heard.filter((type) => type !== 'executorAdded').join(' ')).toBe(
      'applicationStart jobStart stageStart taskStart taskEnd stageEnd jobEnd applicationEnd',
    );
    expect(stderr).toContain('org.example.JvmListener is a JVM class');

    const [listed] = await listFinishedApplications(events);
    const details = [
      await cluster.application(listed!.id),
      await readApplication(events, listed!.id),
    ];
    for (const detail of details) {
      expect(detail).toMatchObject({
        info: { name: 'job', state: ApplicationState.FAILED, executor: { memoryMib: 300 } },
        executors: [{ id: 0, host: cluster.host(1) }],
        stages: [{ totalTasks: 1, succeededTasks: 1 }],
      });
      expect(detail.properties).toContainEqual({
        key: 'spark.executor.memory',
        value: '300m',
        source: 'code',
      });
    }
    expect(stderr).toContain('spark.shop.password=');
    expect(JSON.stringify(details) + stderr).not.toContain('hunter2');
  });

  it('hands a Spark application to spark-submit, word for word', async () => {
    const cluster = new TestCluster();
    chmodSync(
      cluster.write('spark/bin/spark-submit', '#!/bin/sh\nprintf "%s\\n" "$@"\nexit 5\n'),
      0o755,
    );
    const words = [
      '--proxy-user',
      'a b',
      ...confFlags({ 'spark.io.compression.codec': 'lzf' }),
      'job.py',
      '--wait',
    ];
    const submit = cluster.hearth(['submit', '--wait', ...words], {
      SPARK_HOME: join(cluster.folder, 'spark'),
    });
    expect(await submit.finished()).toEqual({
      code: 5,
      stdout: `${words.join('\n')}\n`,
      stderr: '',
    });
  });

  it('gives the driver the heap that --driver-memory asks for, and reads both files of settings', async () => {
    const cluster = new TestCluster({ 'spark.a': 'default', 'spark.b': 'default' });
    cluster.write('own.conf', 'spark.b own\n');
    cluster.write(
      'job.mjs',
      `import v8 from 'node:v8';
       export default (hearth) =>
         console.log(v8.getHeapStatistics().heap_size_limit >= 2 ** 34, hearth.setting('spark.a'), hearth.setting('spark.b'));`,
    );
    const words = [
      '--driver-memory',
      '16g',
      '--properties-file',
      'own.conf',
      '--load-spark-defaults',
    ];
    expect(await cluster.hearth(['submit', ...words, 'job.mjs']).finished()).toMatchObject({
      code: 0,
      stdout: 'true default own\n',
    });
  });
});
