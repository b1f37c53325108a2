import { delimiter, join } from 'node:path';
import { expect, it } from 'vitest';
import { ApplicationState } from '../../../proto/gen/hearth/v1/application.js';
import { type Properties, TestCluster } from '../../support/cluster.js';
import { sparkSubmit } from '../../support/spark-driver.js';
import { SMALL_SPARK, sparkHome } from '../../support/spark.js';
import { probeJar } from './probe-jar.js';
import { pythonClients } from './python-clients.js';

const QUICK_JVMS = '-XX:TieredStopAtLevel=1';

function python(cluster: TestCluster, script: string, words: string[], env = {}) {
  const command = ['python3', join(import.meta.dirname, script), ...words];
  return cluster.spawn(command, { PYTHONPATH: pythonClients(), ...env });
}

async function startDaemons(cluster: TestCluster) {
  cluster.write('conf/java-opts', QUICK_JVMS);
  const recovery = {
    'spark.deploy.recoveryMode': 'FILESYSTEM',
    'spark.deploy.recoveryDirectory': cluster.directory('recovery'),
  };
  // Side by side, as a master that recovers is not alive until its worker is back.
  const [master, worker] = await Promise.all([
    cluster.startMaster({ settings: recovery }),
    cluster.startWorker({ env: { SPARK_HOME: sparkHome() } }),
  ]);
  return { master, worker };
}

it('keeps a Spark Connect session and its executor across a restart of master and worker', async () => {
  const cluster = new TestCluster();
  const { master, worker } = await startDaemons(cluster);
  const words = ['--class', 'org.apache.spark.sql.connect.service.SparkConnectServer'];
  const server = sparkSubmit(cluster, [...words, 'spark-internal'], {
    settings: { 'spark.cores.max': 1, 'spark.connect.grpc.binding.address': cluster.host() },
  });
  await server.printed(/Spark Connect server started/);
  const client = python(cluster, 'connect-client.py', [`sc://${cluster.host()}:15002`]);
  let asked = 0;
  const ask = async (query: string) => {
    client.child.stdin!.write(`${query}\n`);
    return (await client.printed(new RegExp(`ANSWER ${asked++} ?(.*)\n`)))[1];
  };
  const sums = 'select id % 2 as rest, sum(id) from numbers group by rest order by rest';
  const executors = () => cluster.pids(/CoarseGrainedExecutorBackend$/);

  await ask('create temporary view numbers as select * from range(0, 1000, 1, 2)');
  expect(await ask(sums)).toBe('0 249500 1 250000');
  const before = executors();
  expect(before).toHaveLength(1);

  await Promise.all([master.stop('SIGKILL'), worker.stop('SIGKILL')]);
  await startDaemons(cluster);
  await server.printed(/Master has changed/);
  expect(await ask(sums)).toBe('0 249500 1 250000');
  expect(executors()).toEqual(before);
  expect((await cluster.status()).applications).toMatchObject([
    { state: ApplicationState.RUNNING },
  ]);
});

const LOCKED = {
  'spark.authenticate': true,
  'spark.authenticate.secret': 'a secret that is long enough to sign with',
};

/** Runs the probe once for each action, as an Airflow task in cluster mode. */
async function airflowOutcomes(settings: Properties, actions: string[]): Promise<string[]> {
  const cluster = new TestCluster(settings);
  await startDaemons(cluster);
  const application = cluster.write('probe.jar', await probeJar());
  const tasks = actions.map((action) => ({
    application,
    java_class: 'Probe',
    application_args: [action, join(cluster.folder, action)],
    conf: { ...SMALL_SPARK, 'spark.cores.max': 1 },
  }));
  const connection = {
    conn_type: 'spark',
    host: `spark://${cluster.host()}`,
    port: 7077,
    extra: { 'deploy-mode': 'cluster' },
  };
  const airflow = python(
    cluster,
    'airflow-task.py',
    tasks.map((task) => JSON.stringify(task)),
    {
      AIRFLOW_CONN_SPARK_DEFAULT: JSON.stringify(connection),
      SPARK_HOME: sparkHome(),
      PATH: [join(sparkHome(), 'bin'), process.env.PATH].join(delimiter),
    },
  );
  expect(await airflow.exited).toBe(0);
  return [...airflow.stdout.matchAll(/^OUTCOME (?:Driver \S+ )?(.*)/gm)].map((match) => match[1]);
}

it('lets Airflow follow drivers to their ends', async () => {
  expect(await airflowOutcomes({}, ['plain', 'exit'])).toEqual([
    'success',
    'exited with status FAILED',
  ]);
});

it('lets Airflow follow a driver under spark.authenticate, once driver status is open', async () => {
  const settings = { ...LOCKED, 'spark.hearth.rest.openStatus': true };
  expect(await airflowOutcomes(settings, ['context'])).toEqual(['success']);
});

it("fails Airflow's task at once while driver status needs a token", async () => {
  expect(await airflowOutcomes(LOCKED, ['sleep'])).toEqual(['exited with status UNKNOWN']);
});
