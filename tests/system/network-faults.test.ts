import { setTimeout as delay } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { ApplicationState } from '../../proto/gen/hearth/v1/application.js';
import { forgottenDownload, forgottenFollowers } from '../faults/client-faults.js';
import { type Fault, Random } from '../faults/fault.js';
import { briefLoss, forgotten, KINDS, networkSweep } from '../faults/network-faults.js';
import { runSweep } from '../faults/sweep.js';
import { startGatedJob } from '../support/gated-job.js';
import { bothWays, NamespaceCluster } from '../support/namespace-cluster.js';
import { until } from '../support/until.js';

test('a short sweep of silent loss on every kind of connection', () => {
  const redialled = KINDS.filter((kind) => kind !== 'executor to driver');
  const faults: Fault[] = [
    briefLoss(...KINDS),
    forgotten(...redialled),
    forgottenFollowers,
    forgottenDownload,
  ];
  return runSweep(networkSweep, faults, new Random(1));
});

test('a paused driver keeps its executors, and one whose host is gone is given up', async () => {
  const cluster = new NamespaceCluster(2, {
    'spark.network.timeout': '6s',
    'spark.hearth.deploy.applicationTimeout': '3s',
    'spark.executor.heartbeatInterval': '1s',
    'spark.authenticate': true,
    'spark.authenticate.secret': '5a'.repeat(32),
  });
  cluster.env.SPARK_LOCAL_IP = cluster.host(2);
  await cluster.useMasters([1]);
  const master = await cluster.startMaster();
  await cluster.startWorker();
  const job = await startGatedJob(cluster, 'held');
  await job.started();

  // The time that passes is what is tested: longer than every timeout.
  job.process.child.kill('SIGSTOP');
  await delay(9000);
  job.process.child.kill('SIGCONT');
  expect(master.output).not.toContain('a driver disconnected');
  expect((await cluster.application(job.id)).executors).toMatchObject([{ endedAtMs: 0 }]);

  cluster.drop(bothWays(1, 2));
  const { state, reason } = await until('the application is given up', async () =>
    (await cluster.status()).applications.find(({ endedAtMs }) => endedAtMs),
  );
  expect(state).toBe(ApplicationState.FAILED);
  expect(reason?.summary).toMatch(/host .*6 s \(spark\.network\.timeout\)/);
  await until('its cores are free', async () => !(await cluster.status()).workers[0]!.used!.cores);
});
