import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { entryPath } from '../../common/package.js';
import { MasterState } from '../../proto/gen/hearth/v1/cluster.js';
import { TestCluster } from '../support/cluster.js';
import { sparkHome } from '../support/spark.js';
import { until } from '../support/until.js';
import { zooKeeperCommand } from '../support/zookeeper.js';

/** Runs the rest with $1 mounted on $2 through FUSE, with caches of its own, as an NFS client has. */
const MOUNTING = 'bindfs "$1" "$2" && shift 2 && exec "$@"';

test('masters that share a history keep work that ends around a failover once', async () => {
  const cluster = new TestCluster();
  cluster.masterHosts = [1, 2];
  const folder = cluster.directory('zookeeper');
  cluster.spawn(
    zooKeeperCommand({ sparkHome: sparkHome(), folder, hosts: [cluster.host(3)], tickMs: 500 }),
  );
  const [disk, share] = [cluster.directory('disk'), cluster.directory('share')];
  const startMaster = async (host: number, state: MasterState) => {
    const master = cluster.spawn(
      [
        ...['unshare', '--mount', 'sh', '-c', MOUNTING, 'sh', disk, share],
        ...[process.execPath, entryPath('hearth'), 'master', '--host', cluster.host(host)],
        ...[
          '--conf',
          `spark.hearth.history.dir=${share}`,
          '--conf',
          'spark.deploy.recoveryMode=ZOOKEEPER',
        ],
        ...['--conf', `spark.deploy.zookeeper.url=${cluster.host(3)}`],
        ...['--conf', 'spark.hearth.zookeeper.sessionTimeout=5s'],
      ],
      { SPARK_LOCAL_IP: cluster.host(host) },
    );
    await until(`master ${host} is ${state}`, async () => {
      const { master: info } = await cluster.status(host);
      return info!.state === state && info!.leaderUrl;
    });
    return master;
  };
  const run = (...words: string[]) =>
    cluster.hearth([...words, '--master', cluster.url]).finished();
  const submit = async (name: string) => {
    const script = `echo $SPARK_DRIVER_LOG_URL_STDOUT; touch started; until [ -e go ]; do sleep 0.05; done`;
    const words = ['--deploy-mode', 'cluster', '--name', name, 'sh', '-c', script];
    const id = (await cluster.submit(words).finished()).stdout.trim();
    await until('it runs', () => existsSync(join(cluster.folder, 'work-1', id, 'started')));
    return id;
  };
  const end = (id: string) => cluster.write(`work-1/${id}/go`, '');
  const filed = async () => JSON.parse((await run('history', '--json')).stdout);

  const first = await startMaster(1, MasterState.ALIVE);
  await Promise.all([
    startMaster(2, MasterState.STANDBY),
    cluster.startWorker({ cores: 4, memory: '8g' }),
  ]);
  const ids = await Promise.all(['before', 'at', 'between', 'after'].map(submit));
  end(ids[0]!);
  await until('one is filed', async () => (await filed()).length === 1);
  end(ids[1]!);
  await first.stop('SIGKILL');
  end(ids[2]!);
  await until(
    'the standby leads',
    async () => (await cluster.status(2)).master!.state === MasterState.ALIVE,
  );

  await startMaster(1, MasterState.STANDBY);
  const link = (await run('logs', ids[3]!)).stdout.trim();
  expect(link).toContain(`//${cluster.host(1)}:`);
  expect((await fetch(link)).url).toBe(link.replace(cluster.host(1), cluster.host(2)));
  end(ids[3]!);
  await until('all are filed', async () => (await filed()).length >= 4);
  const entries = (await filed()).map(({ id, state, unmeasuredCoreSeconds }: any) => [
    id,
    state,
    unmeasuredCoreSeconds,
  ]);
  expect(entries.sort()).toEqual(ids.toSorted().map((id) => [id, 'FINISHED', 0]));
});
