import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { declarations, type SettingKey } from './catalogue.js';
import { splitJavaOptions } from './java-options.js';
import { loadSettings, type SettingSources } from './load.js';
import { configurationDirectory } from './paths.js';
import { Settings } from './settings.js';
import { confFolder } from './testing/conf-folder.js';

function load(
  files: Record<string, string>,
  variables = {},
  sources: Partial<SettingSources> = {},
) {
  const { environment } = confFolder(files, variables);
  return loadSettings({ owner: 'master', environment, ...sources });
}

const withDefaults = (text: string, variables = {}, sources: Partial<SettingSources> = {}) =>
  load({ 'spark-defaults.conf': text }, variables, sources);

describe('sources', () => {
  const key = 'spark.hearth.master.port';

  test('each overrides all before it', () => {
    const files: Record<string, string> = {};
    const variables: NodeJS.ProcessEnv = {};
    const sources: Partial<SettingSources> = {};
    const steps = [
      () => (files['spark.conf'] = 'spark { hearth.master.port = 1 }'),
      () => (files['spark-defaults.conf'] = `${key} 2`),
      () => (variables.SPARK_JAVA_OPTS = `-D${key}=3`),
      () => (variables.SPARK_DAEMON_JAVA_OPTS = `-Xmx1g "-D${key}=4"`),
      () => (variables.SPARK_MASTER_OPTS = `-D${key}='5'`),
      () => (variables.SPARK_MASTER_PORT = '6'),
      () => (sources.conf = [`${key}=7`]),
      () => (sources.flags = { '--port': [key, '8'] }),
    ];
    expect(load({}, { SPARK_WORKER_OPTS: `-D${key}=9` }).get(key)).toBe(7077);
    for (const [index, step] of steps.entries()) {
      step();
      expect(load(files, variables, sources).get(key)).toBe(index + 1);
    }
  });

  test('a named file replaces the default ones, and must exist', () => {
    const { folder, environment } = confFolder({ 'spark-defaults.conf': `${key} 1`, other: '' });
    const from = (name: string) =>
      loadSettings({ owner: 'master', environment, propertiesFile: join(folder, name) });
    expect(from('other').isSet(key)).toBe(false);
    expect(() => from('none')).toThrow('no such file');
  });

  test('the folder is SPARK_CONF_DIR, else that of Spark, else our own', () => {
    expect(configurationDirectory({ SPARK_CONF_DIR: '/c', SPARK_HOME: '/s' })).toBe('/c');
    expect(configurationDirectory({ SPARK_CONF_DIR: '', SPARK_HOME: '/s' })).toBe('/s/conf');
    expect(configurationDirectory({})).toMatch(/deploy\/conf$/);
  });

  test('a former name ranks below the new one, whatever its source', () => {
    const conf = ['spark.deploy.spreadOut=false'];
    const spreads = (text: string) =>
      withDefaults(text, {}, { conf }).get('spark.deploy.spreadOutApps');
    expect([spreads(''), spreads('spark.deploy.spreadOutApps true')]).toEqual([false, true]);
  });

  test('a port that Kubernetes injects is ignored', () => {
    const settings = load({}, { SPARK_MASTER_PORT: 'tcp://127.0.0.9:1234' });
    expect(settings.get('spark.hearth.master.port')).toBe(7077);
  });

  test("only Spark's keys are kept, and values are trimmed but for escaped line breaks", () => {
    const entries = withDefaults('other 1\nspark.a \\t x \t\nspark.b \\r\\n').entries();
    expect(entries.map(({ value }) => value)).toEqual(['x', '\r\n']);
  });

  test.each([
    [String.raw`a "b c"  'd \e' f\ g ""`, ['a', 'b c', 'd \\e', 'f g', '']],
    [String.raw`-Dx="a \"b\""'c'`, ['-Dx=a "b"c']],
  ])('splits the options %s', (text, words) => {
    expect(splitJavaOptions(text, 'OPTS')).toEqual(words);
  });
});

describe('mistakes', () => {
  test('a bad value stops only a process that reads it', () => {
    const text = '\nspark.worker.cleanup.enabled yes';
    expect(withDefaults(text).entries()).toHaveLength(1);
    expect(() => withDefaults(text, {}, { owner: 'worker' })).toThrow(
      /spark-defaults\.conf:2: spark\.worker\.cleanup\.enabled is "yes", but must be true or false/,
    );
  });

  test.each([
    ['spark.worker.resource.gpu.amount many', {}, 'gpu.amount is "many"'],
    ['spark.redaction.regex (', {}, 'must be a regular expression'],
    ['spark.worker.timeout\u00a060', {}, 'U+00A0'],
    ['a 1\n\ufeffspark.worker.timeout 60', {}, 'U+FEFF'],
    ['', { SPARK_WORKER_OPTS: '-Da="b' }, 'SPARK_WORKER_OPTS opens a " quote'],
  ])('refuses %j %j', (text, variables, message) => {
    expect(() => withDefaults(text, variables, { owner: 'worker' })).toThrow(message);
  });

  test.each(['${spark.authenticate.secret}', '60 -Dpassword=hunter2'])(
    'the message for %s holds no secret',
    (value) => {
      const text = `spark.authenticate.secret hunter2\nspark.worker.timeout ${value}`;
      expect(() => withDefaults(text)).toThrow(/^(?!.*hunter2).*must be a time/);
    },
  );
});

describe('references', () => {
  const title = (text: string) =>
    withDefaults(`spark.master.ui.title ${text}`, { SITE: 'north', SPARK_JAVA_OPTS: '-Dzone=b' });

  test.each([
    ['${env:SITE}-${system:zone}', 'north-b'],
    ['${spark.a}\nspark.a <${env:SITE}>', '<north>'],
    ['${spark.network.timeout}', '120s'],
    ['${env:NONE} ${SITE} ${env:toString}', '${env:NONE} ${SITE} ${env:toString}'],
  ])('%j', (text, expected) => {
    expect(title(text).get('spark.master.ui.title')).toBe(expected);
  });

  test('cycles and explosions are refused', () => {
    expect(() => title('${spark.a}\nspark.a ${spark.master.ui.title}')).toThrow('circular');
    const doubling = Array.from(
      { length: 30 },
      (_, n) => `spark.${n} ${`\${spark.${n + 1}}`.repeat(2)}`,
    );
    expect(() => title(['${spark.0}', ...doubling].join('\n'))).toThrow('expands to over');
  });

  test("those in Spark's own keys, and those that a client sends, stay as written", () => {
    const settings = title('x\nspark.sql.a ${env:SITE}').with({ 'spark.app.name': '${env:SITE}' });
    expect(settings.entry('spark.sql.a')?.value).toBe('${env:SITE}');
    expect(settings.get('spark.app.name')).toBe('${env:SITE}');
  });
});

test.each([
  [
    { 'log4j2.properties': 'rootLogger.level = WARN', 'log4j.properties': 'log4j.rootLogger=OFF' },
    'warn',
  ],
  [{ 'log4j.properties': 'log4j.rootCategory=ERROR, console' }, 'error'],
  [{ 'log4j.properties': 'log4j.logger.org.apache.spark=ALL\nlog4j.rootLogger=OFF' }, 'trace'],
  [
    { 'log4j2.properties': 'logger.m.name org.apache.spark.deploy.master\nlogger.m.level debug' },
    'debug',
  ],
  [
    { 'log4j2.properties': 'logger.w.name org.apache.spark.deploy.worker\nlogger.w.level debug' },
    'info',
  ],
  [{ 'log4j2.properties': 'rootLogger.level ${env:LEVEL:-error}' }, 'error'],
  [
    {
      'log4j2.properties': 'rootLogger=warn',
      'spark-defaults.conf': 'spark.hearth.log.level fatal',
    },
    'fatal',
  ],
])("a master's log level from %j", (files, level) => {
  expect(load(files).get('spark.hearth.log.level')).toBe(level);
});

test("Spark's switch for structured logs chooses the format", () => {
  const settings = withDefaults('spark.log.structuredLogging.enabled false');
  expect(settings.get('spark.hearth.log.format')).toBe('text');
});

test('each key has its own bare unit', () => {
  const settings = Settings.of({
    'spark.worker.timeout': 5,
    'spark.locality.wait': 5,
    'spark.network.timeout': '2MIN',
    'spark.executor.memory': 5,
  });
  expect(settings.get('spark.worker.timeout')).toBe(5000);
  expect(settings.get('spark.locality.wait')).toBe(5);
  expect(settings.get('spark.network.timeout')).toBe(120_000);
  expect(settings.get('spark.executor.memory')).toBe(5 * 1024 * 1024);
});

test('a stray space never cuts a continued value short', () => {
  const options = (gap: string) => `spark.executor.extraJavaOptions -Da=1 \\${gap}\n  -Db=2`;
  expect(withDefaults(options('')).entries()).toMatchObject([{ value: '-Da=1 -Db=2' }]);
  expect(() => withDefaults(options(' '))).toThrow(/conf:1 has a space after its last backslash/);
  expect(withDefaults('# a \\ \nother b\nspark.a b\\ \nspark.c d').entries()).toHaveLength(2);
});

test.each([
  'spark.network.timeout',
  'spark.network.auth.rpcTimeout',
  'spark.executor.heartbeatInterval',
  'spark.shuffle.io.connectionTimeout',
  'spark.shuffle.io.retryWait',
  'spark.shuffle.registration.timeout',
  'spark.task.reaper.pollingInterval',
  'spark.task.reaper.killTimeout',
  'spark.hearth.driver.registrationTimeout',
  'spark.hearth.handshakeTimeout',
  'spark.hearth.shuffle.sweepInterval',
] as const)('%s of 115 days, written to mean never, still fits a timer', (key) => {
  const timeMs = Settings.of({ [key]: '10000000s' }).get(key);
  expect(timeMs).toBeGreaterThan(5 * 86_400_000);
  expect(timeMs).toBeLessThan(2 ** 31);
});

test('an empty host is refused, as it would listen on every address', () => {
  const keys = Object.keys(declarations).filter((key) =>
    /\.(host|bindAddress|localIp|localHostname|publicDns)$/.test(key),
  ) as SettingKey[];
  expect(keys).toContain('spark.hearth.worker.bindAddress');
  for (const key of keys) {
    expect(() => Settings.of({ [key]: '' }).get(key)).toThrow('must be a host name or address');
    expect(Settings.of({ [key]: ' [::1] ' }).get(key)).toBe('[::1]');
  }
});
