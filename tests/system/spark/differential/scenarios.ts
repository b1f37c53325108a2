// Each JVM costs seconds, so there are few submissions, and each carries many settings.
import { existsSync } from 'node:fs';
import { sparkSubmit } from '../../../support/spark-driver.js';
import { until } from '../../../support/until.js';
import { createDriver, endOf, rest } from '../rest-driver.js';
import type { Facts, Side } from './side.js';

export type Scenario = (side: Side, name: string) => Promise<Facts>;

const SPARK_SUBMIT = 'org.apache.spark.deploy.SparkSubmit';
const ARGUMENTS = ['two words', '--conf', '', "$HOME;'x'", '@file'];
const VARIABLES = {
  SPARK_PROBE_APPLICATION: 'application',
  SPARK_PROBE_BOTH: 'application',
  PROBE_APPLICATION: 'two words $HOME',
  PROBE_BOTH: 'application',
  LD_LIBRARY_PATH: '/variable/lib',
};
const SMALL = { 'spark.driver.memory': '512m' };

function settingsOf(side: Side, name: string): Facts {
  const ofBoth = (who: string) => ({
    [`spark.${who}.memory`]: '512m',
    [`spark.${who}.extraClassPath`]: `${side.path('app/first.jar')}:${side.path('app/classes')}:probe.jar`,
    [`spark.${who}.extraLibraryPath`]: `/${who}/lib:/other/lib`,
    [`spark.${who}.defaultJavaOptions`]: '-Dprobe.default=application -Dprobe.extra=default',
    [`spark.${who}.extraJavaOptions`]:
      '-Xss2m -Dprobe.both=application -Dprobe.extra="a b" -Dprobe.id={{APP_ID}}/{{EXECUTOR_ID}}' +
      (who === 'driver' ? ' -Dspark.probe.option=1' : ''),
  });
  const variables = Object.entries({ ...VARIABLES, 'probe.dotted': 'yes', PROBE_EMPTY: '' });
  return {
    ...ofBoth('driver'),
    ...ofBoth('executor'),
    ...Object.fromEntries(variables.map(([key, value]) => [`spark.executorEnv.${key}`, value])),
    'spark.app.name': name,
    'spark.cores.max': '1',
    'spark.ui.enabled': 'false',
    'spark.task.maxFailures': '1',
    // Or a driver on a busy machine gives up waiting for an executor's exit code.
    'spark.standalone.executorRemoveDelayOnDisconnection': '120s',
    'spark.files': `file:${side.path('app/classes/note.txt')}`,
    'spark.archives': `file:${side.path('app/data.tgz')}#data`,
    'spark.probe.both': 'application',
    'spark.probe.tab': '\t',
    'spark.probe.padded': ' a\\b = "c"\nd ',
    'spark.probe.empty': '',
  };
}

function submit(side: Side, name: string, words: string[], settings: Facts = {}) {
  return sparkSubmit(side.cluster, ['--class', 'Probe', ...words], {
    version: side.version,
    settings: { ...settingsOf(side, name), ...settings },
    env: { ...VARIABLES, SPARK_CONF_DIR: side.path('client-conf') },
  });
}

async function outcome(side: Side, name: string, id: string): Promise<Facts> {
  const { driverState } = await endOf(side.cluster, id);
  const facts = side.report(name);
  const hadContext = 'driver setting spark.app.id' in facts;
  return {
    ...facts,
    'driver state': driverState,
    ...(hadContext && { 'application state': await side.applicationState(name) }),
  };
}

async function overRest(side: Side, name: string, request: object): Promise<Facts> {
  const id = await createDriver(side.cluster, { sparkProperties: SMALL, ...request });
  return outcome(side, name, id);
}

async function overRpc(side: Side, name: string, words: string[], settings: Facts = {}) {
  const client = submit(side, name, ['--deploy-mode', 'cluster', ...words], settings);
  const [id] = await client.printed(/driver-\d{14}-\d{4}/);
  return { ...(await outcome(side, name, id)), 'client exit code': String(await client.exited) };
}

/** A driver without a context, for the way in which it ends. */
function ending(action: string, changes: (side: Side) => object = () => ({})): Scenario {
  return (side, name) =>
    overRest(side, name, {
      appResource: `file:${side.path('app/probe.jar')}`,
      appArgs: [action, side.path(name), side.path('app/doomed.jar')],
      ...changes(side),
    });
}

const SUPERVISED = { ...SMALL, 'spark.driver.supervise': 'true' };

export const SCENARIOS = {
  async client(side, name) {
    const jars = ['--jars', side.path('app/library.jar'), side.path('app/probe.jar')];
    const code = await submit(side, name, [...jars, 'crash', side.path(name), ...ARGUMENTS]).exited;
    return {
      ...side.report(name),
      'client exit code': String(code),
      'application state': await side.applicationState(name),
    };
  },

  cluster(side, name) {
    const jars = ['--jars', side.path('app/library.jar'), side.path('app/probe.jar')];
    return overRpc(side, name, [...jars, 'context', side.path(name), ...ARGUMENTS]);
  },

  rest: (side, name) =>
    overRest(side, name, {
      appResource: `${side.fileServer}/probe.jar`,
      appArgs: ['context', side.path(name), ...ARGUMENTS],
      environmentVariables: { ...VARIABLES, PROBE_MASTERS: '{{PROBE_WORKER}}' },
      sparkProperties: {
        ...settingsOf(side, name),
        'spark.jars': `file:${side.path('app/library.jar')},${side.fileServer}/probe.jar`,
        'spark.submit.deployMode': 'cluster',
        'spark.executor.instances': '0',
        'probe.plain': ' outside spark ',
        'probe.password': 'looks secret',
        'probe.extra': 'overridden',
        'user.timezone': 'Asia/Tokyo',
      },
    }),

  python: (side, name) =>
    overRest(side, name, {
      appResource: '',
      mainClass: SPARK_SUBMIT,
      appArgs: [
        ...['--jars', side.path('app/probe.jar'), '--py-files', side.path('app/module.py')],
        ...['--conf', 'spark.probe.flag=\tflag', '--num-executors', '1'],
        ...[side.path('app/probe.py'), side.path(name), ...ARGUMENTS],
      ],
      environmentVariables: VARIABLES,
      sparkProperties: { ...settingsOf(side, name), 'probe.password': 'looks secret' },
    }),

  nested: (side, name) =>
    overRest(side, name, {
      appResource: `${side.fileServer}/data.tgz`,
      mainClass: SPARK_SUBMIT,
      appArgs: [
        ...['--class', 'Probe', '--properties-file', side.path('app/own.conf')],
        ...['--conf', 'spark.probe.flag=flag', '--driver-java-options', '-Dprobe.flag=flag'],
        ...['--driver-class-path', side.path('app/first.jar')],
        ...[side.path('app/probe.jar'), 'plain', side.path(name)],
      ],
      sparkProperties: { ...SMALL, 'spark.probe.both': 'application' },
    }),

  hadoop: ending('plain', () => ({
    appResource: 'viewfs://site/jobs/probe.jar',
    // Spark 3 demands a name.
    sparkProperties: { ...SMALL, 'spark.app.name': 'hadoop' },
  })),
  exit: ending('exit'),
  exception: ending('throw'),
  'missing-class': ending('plain', () => ({ mainClass: 'Missing' })),
  'missing-file': ending('plain', () => ({ appResource: 'file:/no/such.jar' })),
  'missing-in-hadoop': ending('plain', () => ({
    appResource: 'viewfs://site/jobs/typo.jar',
    sparkProperties: SUPERVISED,
  })),
  'missing-url': (side, name) =>
    overRpc(side, name, ['--supervise', `${side.fileServer}/typo.jar`], {
      'spark.standalone.submit.waitAppCompletion': 'true',
    }),
  'removed-jar': ending('remove-jar', (side) => ({
    appResource: `file:${side.path('app/doomed.jar')}`,
    sparkProperties: SUPERVISED,
  })),

  async killed(side, name) {
    const id = await createDriver(side.cluster, {
      appResource: `file:${side.path('app/probe.jar')}`,
      appArgs: ['sleep', side.path(name)],
      sparkProperties: SUPERVISED,
    });
    await until('the driver sleeps', () => existsSync(side.path(name)), 300_000);
    await rest(side.cluster, `kill/${id}`);
    return outcome(side, name, id);
  },
} satisfies Record<string, Scenario>;
