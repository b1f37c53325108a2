import { existsSync, mkdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { create as createTar } from 'tar';
import { afterEach, expect, test, vi } from 'vitest';
import { parseProperties } from '../../common/config/properties.js';
import { Settings } from '../../common/config/settings.js';
import { deriveUserSecret } from '../../common/security/user-secret.js';
import { ChildSpec, ProblemKind } from '../../proto/gen/hearth/v1/child.js';
import { SparkInstallation } from '../../proto/gen/hearth/v1/resources.js';
import { scratchFolder } from '../../tests/support/scratch.js';
import { silentLogger } from '../../tests/support/silent-logger.js';
import { Installations } from '../jvm/installations.js';
import type { LaunchContext } from './launch-context.js';
import { problemOf } from './launch-error.js';
import { planLaunch } from './plan-launch.js';

afterEach(() => vi.unstubAllEnvs());

const EXECUTOR = { ownerId: 'app-1', executorId: 3 };
const DRIVER = { ownerId: 'driver-1' };
const SECURED = {
  'spark.authenticate': true,
  'spark.authenticate.secret': 's3same',
  'spark.ssl.rpc.keyStore': '/node/keys.jks',
  'spark.ssl.keyStorePassword': 'node-pass',
};

function host(settings = {}, bind = 'node1') {
  const root = scratchFolder();
  const put = (name: string, content = '') => {
    mkdirSync(dirname(join(root, name)), { recursive: true });
    writeFileSync(join(root, name), content, { mode: 0o755 });
    return join(root, name);
  };
  put('jdk/bin/java');
  vi.stubEnv('JAVA_HOME', join(root, 'jdk'));
  for (const name of [
    'SPARK_CONF_DIR',
    'HADOOP_CONF_DIR',
    'YARN_CONF_DIR',
    'SPARK_DIST_CLASSPATH',
    'LD_LIBRARY_PATH',
  ])
    vi.stubEnv(name, '');
  const installations = new Installations(
    ['4.0.0', '3.5.1'].map((version) =>
      SparkInstallation.create({ version, home: join(put(`${version}/jars/a.jar`), '../..') }),
    ),
  );
  vi.spyOn(installations, 'moduleOptions').mockResolvedValue(['--add-opens=x']);
  const context = {
    settings: Settings.of(settings),
    security: { secret: settings['spark.authenticate.secret'] },
    log: silentLogger,
    hosts: { advertised: 'node1', bind },
    workerId: 'worker-1',
    webUiUrl: 'http://node1:8081',
    masterUrl: () => 'spark://m:7077',
    scratch: { create: () => ['/a', '/b'] },
    installations,
  } as unknown as LaunchContext;
  const plan = (id, $case, value, { environment = {}, artifacts = [], ...rest }: any = {}) => {
    const launch = { kind: { $case, value }, environment, artifacts };
    const spec = ChildSpec.create({ id, launch, resources: { cores: 2, memoryMib: 600 }, ...rest });
    return planLaunch({ spec, folder: root, privateFolder: root }, context);
  };
  const properties = (name = 'properties') =>
    parseProperties(readFileSync(join(root, name), 'utf8'));
  return { root, put, plan, properties };
}

test("builds a Spark executor's command", async () => {
  const { root, put, plan } = host({}, '0.0.0.0');
  put('3.5.1/conf/java-opts', '\uFEFF-Dsite="a b"\r\n');
  const executor = {
    mainClass: 'Backend',
    arguments:
      '{{EXECUTOR_ID}} {{HOSTNAME}} {{CORES}} {{APP_ID}} --worker-url {{WORKER_URL}} {{RESOURCE_PROFILE_ID}} x{{CORES}}'.split(
        ' ',
      ),
    jvm: {
      classPath: ['/x.jar:/y.jar'],
      libraryPath: ['/lib'],
      javaOptions: ['-Dwho={{APP_ID}}/{{EXECUTOR_ID}}'],
    },
  };
  const { command, environment } = await plan(EXECUTOR, 'sparkExecutor', executor, {
    sparkVersion: '3.5.1',
    profileId: 1,
    resources: { cores: 2, memoryMib: 600, custom: [{ name: 'gpu', addresses: ['g0'] }] },
    environment: { HADOOP_CONF_DIR: '/hadoop' },
  });
  expect(command.join('|').replaceAll(root, '')).toBe(
    '/jdk/bin/java|-cp|/x.jar:/y.jar:/3.5.1/conf/:/3.5.1/jars/*:/hadoop|-Dsite=a b|-Xmx600M|-Dwho=app-1/3|Backend' +
      '|3|node1|2|app-1|1|x{{CORES}}|--bind-address|0.0.0.0|--resourcesFile|/.resources.json',
  );
  expect(environment).toMatchObject({
    SPARK_HOME: join(root, '3.5.1'),
    SPARK_EXECUTOR_DIRS: '/a:/b',
    LD_LIBRARY_PATH: '/lib',
    SPARK_LOG_URL_STDERR: 'http://node1:8081/logPage/?appId=app-1&executorId=3&logType=stderr',
  });
  expect(JSON.parse(readFileSync(command.at(-1)!, 'utf8'))).toEqual([
    { id: { componentName: 'spark.executor', resourceName: 'gpu' }, addresses: ['g0'] },
  ]);
});

test.each([
  [false, '/app/keys.jks', 'app-pass'],
  [true, '/node/keys.jks', 'node-pass'],
])(
  'keeps secrets off the command line, with useNodeLocalConf=%s',
  async (local, keyStore, password) => {
    const javaOptions = [
      '-Dspark.authenticate.secret=s3same',
      `-Dspark.ssl.useNodeLocalConf=${local}`,
      '-Dspark.ssl.rpc.keyStore=/app/keys.jks',
      '-Dspark.ssl.rpc.keyStorePassword=app-pass',
    ];
    const { command, environment } = await host(SECURED).plan(EXECUTOR, 'sparkExecutor', {
      jvm: { javaOptions },
    });
    expect(command.join(' ')).not.toMatch(/s3same|-pass/);
    expect(command.filter((word) => word.includes('keyStore'))).toEqual([
      `-Dspark.ssl.rpc.keyStore=${keyStore}`,
    ]);
    expect(environment).toMatchObject({
      _SPARK_AUTH_SECRET: 's3same',
      _SPARK_SSL_RPC_KEY_STORE_PASSWORD: password,
    });
  },
);

test("runs a Spark driver in client mode, free of its submitter's host", async () => {
  const { root, put, plan, properties } = host(SECURED);
  const driver = {
    applicationFile: `file://${put('jobs/my job.jar').replace(' ', '%20')}`,
    mainClass: 'Job',
    arguments: ['--conf', 'two words'],
    properties: { 'spark.submit.deployMode': 'cluster', 'spark.driver.bindAddress': 'laptop' },
    jvm: { javaOptions: ['-Dspark.master=spark://given:7077', '-Dother=1'] },
  };
  const submitters = {
    JAVA_HOME: '/laptop/jdk',
    SPARK_HOME: '/laptop',
    SPARK_LOCAL_IP: 'laptop',
    HOME: '/laptop',
    PYSPARK_PYTHON: '/laptop/python',
  };
  const { command, environment } = await plan(DRIVER, 'sparkDriver', driver, {
    environment: { ...submitters, KEPT: 'yes' },
  });
  expect(command.join('|').replaceAll(root, '')).toBe(
    '/jdk/bin/java|-cp|/4.0.0/conf:/4.0.0/jars/*|-Xmx600M|--add-opens=x|-Dother=1|org.apache.spark.deploy.SparkSubmit' +
      '|--properties-file|/properties|--deploy-mode|client|--class|org.codehaus.janino.SimpleCompiler|file:/my%20job.jar' +
      '|/Starter.java|hearth.Starter|/Starter.properties|Job|--conf|two words',
  );
  expect(JSON.stringify([environment, properties()])).not.toContain('laptop');
  expect(environment).toMatchObject({ KEPT: 'yes', HEARTH_DRIVER_ID: 'driver-1' });
  expect(properties()).toMatchObject({
    'spark.master': 'spark://given:7077',
    'spark.submit.deployMode': 'client',
    'spark.driver.host': 'node1',
    'spark.authenticate.secret': 's3same',
    'spark.executorEnv.HEARTH_DRIVER_ID': 'driver-1',
    'spark.executorEnv.HEARTH_SPARK_VERSION': '4.0.0',
  });
  expect(statSync(join(root, 'properties')).mode & 0o777).toBe(0o600);
});

test('keeps properties that look secret off the command line of a jar and of a script', async () => {
  const { root, put, plan, properties } = host();
  for (const applicationFile of [put('jobs/job.jar'), put('jobs/job.py')]) {
    const given = { 'db.password': 'hunter2', 'user.timezone': 'UTC', 'spark.separator': '\t' };
    const { command } = await plan(DRIVER, 'sparkDriver', { applicationFile, properties: given });
    expect(command).toContain('-Duser.timezone=UTC');
    expect(command.join()).not.toContain('hunter2');
    expect(properties('Starter.properties')).toMatchObject({
      'set.db.password': 'hunter2',
      'set.spark.separator': '\t',
    });
    expect(statSync(join(root, 'Starter.properties')).mode & 0o777).toBe(0o600);
  }
});

test('runs a jar from a copy that outlasts it and spares the logs, and a script in its place', async () => {
  const { root, put, plan } = host();
  const run = async (applicationFile: string) =>
    (await plan(DRIVER, 'sparkDriver', { applicationFile, mainClass: 'Job' })).command;
  const jar = put('jobs/job.jar', 'classes');
  const first = await run(jar);
  rmSync(jar);
  expect(await run(jar)).toEqual(first);
  expect(readFileSync(join(root, 'job.jar'), 'utf8')).toBe('classes');

  await run(put('jobs/stdout'));
  expect(existsSync(join(root, 'stdout'))).toBe(false);
  expect(await run(put('jobs/job.py'))).toContain(`file:${root}/jobs/job.py`);
});

test('never takes a companion file for the application file of the same name', async () => {
  const { root, put, plan } = host();
  // Stands in for the JVM that downloads, whose last argument is the target.
  put('jdk/bin/java', '#!/bin/sh\nfor target; do :; done\nprintf script >"$target"\n');
  const { command } = await plan(DRIVER, 'sparkDriver', {
    applicationFile: 'hdfs:///new/job.py',
    onWorker: { companionFile: put('old/job.py', 'companion') },
  });
  expect(readFileSync(new URL(command.at(-1)!), 'utf8')).toBe('script');
  expect(readFileSync(join(root, 'job.py'), 'utf8')).toBe('companion');
});

test("unpacks a fetched tar into the driver's folder, but not over its logs", async () => {
  const { root, put, plan } = host();
  for (const name of ['lib/helper.py', 'stderr']) put(`packed/${name}`, 'packed');
  const file = join(root, 'packed', 'code.tgz');
  await createTar({ file, gzip: true, cwd: dirname(file) }, ['lib', 'stderr']);
  await plan(DRIVER, 'sparkDriver', {
    applicationFile: put('jobs/job.py'),
    onWorker: { companionFile: file },
  });
  expect(readFileSync(join(root, 'lib/helper.py'), 'utf8')).toBe('packed');
  expect(['code.tgz', 'stderr'].map((name) => existsSync(join(root, name)))).toEqual([true, false]);
});

test("gives a nested submission the worker's files, but never their master", async () => {
  const { put, plan, properties } = host();
  const defaults = 'spark.master local\r\nspark.a site \r\nspark.b site\r\nspark.c site\r\nother x';
  put('4.0.0/conf/spark-defaults.conf', `\uFEFF${defaults}`);
  const run = (propertiesFiles: string[]) =>
    plan(DRIVER, 'sparkDriver', {
      applicationFile: put('jobs/job.py'),
      properties: { 'spark.a': 'request', 'spark.b': 'flag' },
      onWorker: { loadDefaults: true, propertiesFiles, fixedKeys: ['spark.b'] },
    });
  await run([put('more.conf', 'spark.c more')]);
  expect(properties()).toMatchObject({
    'spark.master': 'spark://m:7077',
    'spark.a': 'site',
    'spark.b': 'flag',
    'spark.c': 'more',
  });
  await expect(run(['missing.conf'])).rejects.toThrow(/properties file .*missing.conf/);
});

test("hands Node children the worker's security settings in a file", async () => {
  const { plan, properties } = host(SECURED);
  const given = { 'spark.authenticate': 'false', 'spark.app.name': 'job' };
  const expected = {
    'spark.authenticate': 'true',
    'spark.app.name': 'job',
    'spark.ssl.keyStorePassword': 'node-pass',
  };
  const executor = await plan(EXECUTOR, 'hearthExecutor', {
    driverAddress: 'd:1',
    properties: given,
  });
  expect(executor.command.join(' ')).toMatch(
    /executor.js --driver-address d:1 --app-id app-1 --executor-id 3 --hostname node1 --cores 2 --memory-mib 600 --properties-file \S+$/,
  );
  expect(properties()).toMatchObject(expected);
  await plan(
    DRIVER,
    'hearthDriver',
    { bundle: 'job.mjs', properties: given },
    { artifacts: [{ name: 'job.mjs' }] },
  );
  expect(properties()).toMatchObject({
    ...expected,
    'spark.master': 'spark://m:7077',
    'spark.hearth.driverId': 'driver-1',
  });
});

test('blames the worker for its own missing Java, and the launch for the rest', async () => {
  const { plan } = host();
  const problem = (planned: Promise<unknown>) => planned.then(() => undefined, problemOf);
  const is = (kind: ProblemKind, text: RegExp) => ({ kind, message: expect.stringMatching(text) });
  expect(
    await problem(plan(DRIVER, 'sparkDriver', { applicationFile: 'file:/no/job.jar' })),
  ).toEqual(
    is(ProblemKind.BAD_LAUNCH, /\/no\/job.jar does not exist on the worker node1.*hearth submit/),
  );
  expect(
    await problem(plan(EXECUTOR, 'sparkExecutor', {}, { environment: { JAVA_HOME: '/no' } })),
  ).toEqual(is(ProblemKind.BAD_LAUNCH, /spark.executorEnv.JAVA_HOME/));
  vi.stubEnv('JAVA_HOME', '/no');
  expect(await problem(plan(EXECUTOR, 'sparkExecutor', {}))).toEqual(
    is(ProblemKind.WORKER_BROKEN, /no Java/),
  );
});

const ANN = { user: 'ann', owner: { secretGeneration: '0123456789abcdef' } };
const ANNS_SECRET = deriveUserSecret('s3same', { user: 'ann', generation: '0123456789abcdef' });

test("gives each kind of a user's child that user's secret, and none of the worker's", async () => {
  const defaults = { ...SECURED, 'spark.site.copy': 's3same', 'spark.site.colour': 'ember' };
  const { put, plan, properties } = host(defaults);
  const lines = Object.entries({ ...defaults, 'spark.hearth.zookeeper.secret': 'zoo-pass' });
  put('4.0.0/conf/spark-defaults.conf', lines.map((line) => line.join(' ')).join('\n'));
  const more = { ...ANN, sparkVersion: '4.0.0', artifacts: [{ name: 'job.mjs' }] };
  const local = { jvm: { javaOptions: ['-Dspark.ssl.useNodeLocalConf=true'] } };
  const nested = { applicationFile: put('job.py'), onWorker: { loadDefaults: true }, ...local };
  for (const [id, kind, value] of [
    [EXECUTOR, 'hearthExecutor', {}],
    [EXECUTOR, 'sparkExecutor', local],
    [DRIVER, 'hearthDriver', { bundle: 'job.mjs' }],
    [DRIVER, 'command', { arguments: ['sh'] }],
    [DRIVER, 'sparkDriver', nested],
  ] as const) {
    const planned = await plan(id, kind, value, more);
    expect(planned.environment._SPARK_AUTH_SECRET).toBe(ANNS_SECRET);
    expect(JSON.stringify([planned, properties()])).not.toMatch(/s3same|-pass|keys\.jks/);
  }
  expect(properties()).toMatchObject({
    'spark.authenticate.secret': ANNS_SECRET,
    'spark.site.colour': 'ember',
  });
});

test("refuses to start a user's child whose command would hold the cluster's secret", async () => {
  const secret = 'nine-ladies-dancing';
  const { put, plan } = host({ ...SECURED, 'spark.authenticate.secret': secret });
  put('4.0.0/conf/java-opts', `-Dspark.authenticate.secret=${secret}`);
  await expect(
    plan(EXECUTOR, 'sparkExecutor', {}, { ...ANN, sparkVersion: '4.0.0' }),
  ).rejects.toThrow(/credential of the cluster.*java-opts/);
});

test("says when a user's child needs a TLS key, and shares the worker's only on request", async () => {
  const tls = { ...SECURED, 'spark.ssl.rpc.enabled': true };
  const executor = (values: object, kind = 'sparkExecutor', ...javaOptions: string[]) =>
    host({ ...tls, ...values }).plan(EXECUTOR, kind, { jvm: { javaOptions } }, ANN);
  await expect(executor({})).rejects.toThrow(/needs a key.*shareTlsKey/);
  await expect(executor({ 'spark.ssl.needClientAuth': true }, 'hearthExecutor')).rejects.toThrow(
    /needClientAuth/,
  );
  await expect(
    executor({ 'spark.ssl.trustStore': '/node/keys.jks' }, 'hearthExecutor'),
  ).rejects.toThrow(/same file/);
  const own = await executor({}, 'sparkExecutor', '-Dspark.ssl.rpc.keyStore=/ann/keys.pem');
  expect(JSON.stringify(own)).not.toContain('node-pass');
  expect((await executor({ 'spark.hearth.worker.shareTlsKey': true })).environment).toMatchObject({
    _SPARK_AUTH_SECRET: ANNS_SECRET,
    _SPARK_SSL_RPC_KEY_STORE_PASSWORD: 'node-pass',
  });
});
