import { expect, test } from 'vitest';
import { MasterState } from '../../proto/gen/hearth/v1/cluster.js';
import { TestCluster } from '../support/cluster.js';
import { scratchFolder } from '../support/scratch.js';

test('logs --follow misses nothing while the master and the worker restart', async () => {
  const cluster = new TestCluster({
    'spark.deploy.recoveryMode': 'FILESYSTEM',
    'spark.deploy.recoveryDirectory': scratchFolder(),
  });
  const master = await cluster.startMaster();
  const worker = await cluster.startWorker();
  const script = `echo before; until [ -e ${cluster.folder}/gate ]; do sleep 0.1; done; echo after`;
  const submit = cluster.submit(['--deploy-mode', 'cluster', '--wait', 'sh', '-c', script]);
  await submit.printed(/^before$/m);
  const [, id] = await submit.printed(/Submitted (\S+)\./);
  const logs = cluster.hearth(['logs', '--master', cluster.url, '--follow', id!]);
  await logs.printed(/before/);

  await Promise.all([master.stop('SIGKILL'), worker.stop('SIGKILL')]);
  cluster.write('gate', '');
  await cluster.startMaster({ state: MasterState.RECOVERING });
  await logs.printed(/Looking for the leading master/);
  await cluster.startWorker();
  expect(await logs.finished()).toMatchObject({ code: 0, stdout: 'before\nafter\n' });
});
