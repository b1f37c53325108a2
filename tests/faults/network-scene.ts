import { join } from 'node:path';
import { NamespaceCluster } from '../support/namespace-cluster.js';
import { signalIfAlive } from '../support/processes.js';
import { sparkHome } from '../support/spark.js';
import { until } from '../support/until.js';
import { zooKeeperCommand } from '../support/zookeeper.js';
import { checkHealing, runningExecutors } from './checks.js';
import { MASTER_HOST, Scene, SCENE_SETTINGS, WORKER_HOSTS } from './scene.js';

export const DRIVER_HOST = 4;
export const CLIENT_HOST = 5;
export const ZOOKEEPER_HOST = 6;
/** A loss that ends by then must cost nothing, even with TCP's back-off on top. */
export const LONGEST_BRIEF_LOSS_MS = 8000;

/** The scene with each party on a host of its own, and the master's state in ZooKeeper. */
export async function startNetworkScene(): Promise<Scene> {
  const cluster = new NamespaceCluster(6, {
    ...SCENE_SETTINGS,
    'spark.deploy.recoveryMode': 'ZOOKEEPER',
    'spark.deploy.zookeeper.url': `10.77.0.${ZOOKEEPER_HOST}`,
    'spark.deploy.recoveryTimeout': '60s',
    'spark.worker.timeout': '20s',
    'spark.network.timeout': '24s',
    'spark.executor.heartbeatInterval': '1s',
    'spark.shuffle.io.connectionTimeout': '4s',
    'spark.hearth.handshakeTimeout': '10s',
  });
  const folder = join(cluster.folder, 'zookeeper');
  const hosts = [cluster.host(ZOOKEEPER_HOST)];
  cluster.spawnOn(ZOOKEEPER_HOST, zooKeeperCommand({ sparkHome: sparkHome(), folder, hosts }));
  await cluster.useMasters([MASTER_HOST]);
  return new Scene(cluster, DRIVER_HOST).start();
}

export function networkOf({ cluster }: Scene): NamespaceCluster {
  return cluster as NamespaceCluster;
}

/** Only then do both workers have executors to lose, and blocks to serve. */
export async function spreadExecutors(scene: Scene): Promise<void> {
  const [first, second] = await runningExecutors(scene);
  if (first!.host !== second!.host) return;
  signalIfAlive(second!.pid, 'SIGKILL');
  await until('each worker has an executor', async () => {
    const hosts = new Set((await runningExecutors(scene)).map(({ host }) => host));
    return hosts.size === WORKER_HOSTS.length;
  });
  await checkHealing(scene);
}

/** Were the other one given up, a second copy of the supervised driver would rightly start. */
export async function workerWithoutDriver({ cluster }: Scene): Promise<number> {
  const { workerAddress } = (await cluster.status()).drivers.find(({ endedAtMs }) => !endedAtMs)!;
  return WORKER_HOSTS.find((host) => !workerAddress.startsWith(`${cluster.host(host)}:`))!;
}
