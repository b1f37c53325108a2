import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { REDACTED } from '../../common/config/redaction.js';
import { confFolder } from '../../common/config/testing/conf-folder.js';
import { checkConfiguration } from './check.js';
import { explain } from './explain.js';
import { shownSettings } from './show.js';
import { readWorkersFile, workersFile } from './workers-file.js';

async function check(files: Record<string, string>) {
  const { folder, environment } = confFolder(files);
  const { findings } = await checkConfiguration({ conf: [] }, environment);
  return findings.map(({ source, severity, message }) =>
    `${source} ${severity} ${message}`.replaceAll(`${folder}/`, ''),
  );
}

describe('check', () => {
  test.each([
    ['spark.executor.memroy 2g', /:1 warning .*Did you mean spark.executor.memory\?/],
    ['spark.excutor.memory 2g', /warning .*spark.executor.memory\?/],
    ['Spark.Master local', /warning .*Did you mean spark.master\?/],
    ['executor.memory 2g', /warning .*spark.executor.memory\?/],
    ['spark.worker.resource.gpu.amuont 1', /warning .*spark.worker.resource.gpu.amount\?/],
    ['spark.worker.cores 4', /warning .*SPARK_WORKER_CORES/],
    ['SPARK_WORKER_CORES=4', /warning .*in spark-env.sh/],
    ['spark.deploy.goFaster true', /warning spark.deploy.goFaster is not a known key.$/],
    ['spark.blacklist.enabled true', /warning .*former name of spark.excludeOnFailure.enabled/],
    ['spark.akka.timeout 5', /warning .*no effect .*spark.network.timeout/],
    ['spark.ui.port 1\nspark.ui.port 2', /:1 warning .*set again at spark-defaults.conf:2/],
    ['spark.app.name mine # note', /warning The comment/],
    ['spark.app.name "mine"', /warning The quotes/],
    ['spark.cores.max ${env:NONE}', /warning .*refers to is not set/],
    ['\nspark.deploy.recoveryMode NONE # or not', /:2 error .*comment/],
    ['spark.master local # note', /error The comment/],
    ['spark.executor.memory lots', /error .*must be a size/],
    ['spark.kryoserializer.buffer.max 1.5g', /error .*no fractions/],
    ['spark.master spark://host', /error .*not a master URL/],
    ['spark.deploy.recoveryMode zookeeper', /error .*needs spark.deploy.zookeeper.url/],
    ['spark.executor.cores 4\nspark.cores.max 2', /:1 error .*no executor can start/],
    ['spark.executor.heartbeatInterval 200s', /warning .*shorter than spark.network.timeout/],
    ['spark.worker.resource.gpu.discoveryScript /find', /:1 error .*needs .*gpu.amount/],
    ['spark.worker.resource.gpu.amount 2', /:1 error .*needs .*gpu.discoveryScript or/],
    ['spark.executor.logs.rolling.maxSize 1m', /warning Logs do not roll until/],
    ['spark.executor.logs.rolling.strategy size', /warning .*maxRetainedFiles is set/],
    ['spark.deploy.zookeeper.dir /spark\u00a0', /warning .*invisible character/],
    ['spark.worker.driverTerminateTimeout 30d', /error .*at most/],
    [
      'spark.authenticate.secret s',
      /:1 warning No daemon starts with this: spark.authenticate.secret/,
    ],
    ['spark.network.crypto.enabled true', /:1 warning No daemon starts .*spark.authenticate=true/],
    ['spark.authenticate true', /warning .*needs spark.authenticate.secret/],
    ['spark.authenticate true\nspark.authenticate.secret s', /:2 warning .*fewer than 16 char/],
    ['spark.authenticate true\nspark.authenticate.secret.file /absent', /:2 error .*no such file/],
    ['spark.eventLog.enabled true\nspark.eventLog.dir hdfs:///l', /:2 warning .*TypeScript job/],
    [
      'spark.deploy.recoveryMode FILESYSTEM\nspark.deploy.recoveryDirectory s3a://b/r',
      /:2 error .*only this machine's files/,
    ],
    ['spark.local.dir /dev/null/scratch', /:1 warning No scratch folder .*under a file/],
    ['spark.ui.filters com.example.Filter', /:1 error .*servlet filter/],
  ])('%j', async (text, finding) => {
    expect(await check({ 'spark-defaults.conf': text })).toEqual([expect.stringMatching(finding)]);
  });

  test("other products' keys and sound settings pass in silence", async () => {
    const text = `spark.sql.enabled 8\nspark.hadoop.a "b"\nspark.vendor.cache.size 1\nhive.a b
      spark.plugins a.B\nspark.executorEnv.A b\nspark.executor.cores 2\nspark.cores.max 2
      spark.io.compression.codec org.apache.spark.io.LZFCompressionCodec
      spark.worker.resource.gpu.amount 1\nspark.worker.resource.gpu.discoveryScript /find`;
    expect(await check({ 'spark-defaults.conf': text })).toEqual([]);
  });

  test('spark-env.sh is run, and its mistakes are given their lines', async () => {
    const lines = [
      'SPARK_BASE=/srv; echo noise',
      'export SPARK_WORKER_MEMROY=2g SPARK_LOG_DIR=$SPARK_BASE/logs',
      'SPARK_WORKER_CORES=$((1 - 1))',
      'SPARK_MASTER_OPTS="-Dspark.deploy.defaultCore=1"',
      'SPARK_WORKER_INSTANCES=two',
      'SPARK_EXECUTOR_INSTANCES=2',
    ];
    expect(await check({ 'spark-env.sh': lines.join('\n') })).toEqual([
      expect.stringMatching(/^spark-env.sh:2 warning .*mean SPARK_WORKER_MEMORY/),
      expect.stringMatching(/^spark-env.sh:3 \(SPARK_WORKER_CORES\) error .* is "0"/),
      expect.stringMatching(/^spark-env.sh:4 \(SPARK_MASTER_OPTS\) warning .*defaultCores\?/),
      expect.stringMatching(/^spark-env.sh:5 error/),
      expect.stringMatching(/^spark-env.sh:6 warning .*spark.executor.instances/),
    ]);
  });

  test.each([
    [{ 'spark-env.sh': 'SPARK_WORKER_CORES=1\r\n' }, /error .*saved for Windows/],
    [{ 'spark-env.sh': 'if true' }, /error .*spark-env.sh: line \d: syntax error/],
    [{ 'spark-env.sh': 'exit 0' }, /error .*did not run to its end/],
    [{ 'spark-default.conf': '' }, /warning spark-default.conf is not read.*spark-defaults.conf/],
    [{ 'spark-env.sh.template': 'SPARK_WORKER_CORES=1' }, /warning .*Name it spark-env.sh/],
    [
      { 'spark-env.sh': 'HEARTH_MASTER_URL=a:7077' },
      /:1 \(HEARTH_MASTER_URL\) error .*not a master/,
    ],
    [
      { 'spark-env.sh': 'SPARK_MASTER_HOST=127.0.0.1', workers: 'me@192.0.2.7' },
      /:1 \(SPARK_MASTER_HOST\) error .*loopback .*192.0.2.7 cannot reach/,
    ],
    [{ workers: 'a,b' }, /error workers:1: "a,b" is not a host name/],
  ])('%j', async (files, finding) => {
    expect(await check(files)).toEqual([expect.stringMatching(finding)]);
  });
});

test('show gives values as written, usable or not, with secrets masked', () => {
  const text = 'spark.cores.max ${env:N}\nspark.redaction.regex (\nspark.authenticate.secret x';
  const { folder, environment } = confFolder(
    { 'spark-defaults.conf': text },
    { N: '1', SPARK_WORKER_OPTS: '-Dspark.blacklist.enabled=maybe' },
  );
  const source = (line: number) => `${folder}/spark-defaults.conf:${line}`;
  expect(shownSettings({ conf: [] }, environment)).toEqual({
    'spark.cores.max': { value: '${env:N}', source: source(1) },
    'spark.redaction.regex': { value: '(', source: source(2) },
    'spark.authenticate.secret': { value: REDACTED, source: source(3) },
    'spark.blacklist.enabled': { value: 'maybe', source: 'SPARK_WORKER_OPTS' },
  });
  expect(Object.keys(shownSettings({ conf: [], owner: 'master' }, environment))).toHaveLength(3);
});

test('explain covers keys of each kind, former names and variables', () => {
  const shown = { 'spark.deploy.spreadOut': { value: 'false', source: 'f:1' } };
  expect(explain('spark.deploy.spreadOut', shown)).toMatch(
    /^spark.deploy.spreadOutApps\n.*Read by +master.*Default +true.*= false \(f:1\)/s,
  );
  expect(explain('SPARK_WORKER_CORES', {})).toMatch(/^spark.hearth.worker.cores/);
  expect(explain('spark.serializer', {})).toContain('Passed on to Spark');
  expect(explain('spark.sql.ansi.enabled', {})).toContain("another product's");
  expect(explain('spark.akka.frameSize', {})).toMatch(/No effect.*spark.rpc.message.maxSize/s);
  expect(() => explain('spark.worker.timeuot', {})).toThrow('Did you mean spark.worker.timeout?');
});

describe('the workers file', () => {
  const read = (content: string | Buffer) =>
    readWorkersFile(join(confFolder({ workers: content }).folder, 'workers'));

  test.each(['utf8', 'utf16le'] as const)('saved for Windows as %s', (encoding) => {
    const text = '\ufeff a-1 \u00a0me@b.c # note\r\n\r\n::1\r\nA-1';
    expect(read(Buffer.from(text, encoding))).toEqual(['A-1', 'me@b.c', '::1']);
  });

  test.each(['-v', 'a:7077', 'a;b', '# nobody'])('refuses %s', (text) => {
    expect(() => read(text)).toThrow(/is not a host name|lists no host/);
  });

  test('is found as Spark finds it', () => {
    expect(workersFile(confFolder({}).environment)).toBeUndefined();
    expect(workersFile(confFolder({ slaves: '' }).environment)).toMatch(/slaves$/);
    expect(workersFile(confFolder({ slaves: '', workers: '' }).environment)).toMatch(/workers$/);
    expect(workersFile({ SPARK_WORKERS: 'new', SPARK_SLAVES: 'old' })).toBe('old');
  });
});
