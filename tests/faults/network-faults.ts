// Each daemon, the job's driver and the commands have a network namespace of their own. nft drops
// packets as they arrive, in one direction or both, so that the sender gets no error.
import { setTimeout as delay } from 'node:timers/promises';
import { expect } from 'vitest';
import { MasterState, WorkerState } from '../../proto/gen/hearth/v1/cluster.js';
import { bothWays, type Loss, type Route } from '../support/namespace-cluster.js';
import { signalIfAlive } from '../support/processes.js';
import { until } from '../support/until.js';
import { checkHealing, runningExecutors } from './checks.js';
import { clientFaults } from './client-faults.js';
import type { Fault, Random } from './fault.js';
import {
  DRIVER_HOST,
  LONGEST_BRIEF_LOSS_MS,
  networkOf,
  spreadExecutors,
  startNetworkScene,
  workerWithoutDriver,
  ZOOKEEPER_HOST,
} from './network-scene.js';
import { MASTER_HOST, type Scene, WORKER_HOSTS } from './scene.js';
import type { Sweep } from './sweep.js';

/** Who dials whom. A driver's port is whichever was free. */
type Ends = [client: number, server: number, port?: number];

const CONNECTIONS = {
  'worker to master': (random: Random): Ends => [random.pick(WORKER_HOSTS), MASTER_HOST, 7077],
  'driver to master': (): Ends => [DRIVER_HOST, MASTER_HOST, 7077],
  'executor to driver': (random: Random): Ends => [random.pick(WORKER_HOSTS), DRIVER_HOST],
  'shuffle fetch': (random: Random): Ends => [
    ...(random.shuffled(WORKER_HOSTS) as [number, number]),
    7337,
  ],
  'master to ZooKeeper': (): Ends => [MASTER_HOST, ZOOKEEPER_HOST, 2181],
};
export type Kind = keyof typeof CONNECTIONS;
export const KINDS = Object.keys(CONNECTIONS) as Kind[];

function someWay([client, server, port]: Ends, random: Random): Route[] {
  const both = bothWays(client, server, port);
  return random.pick([both, both, both.slice(0, 1), both.slice(1)]);
}

function describe(routes: Route[]): string {
  return routes.map(({ from, to }) => `${from}>${to}`).join(' ');
}

const untilItBites = (loss: Loss) => until('a packet is dropped', () => loss.droppedPackets() > 0);

/** Returns the check that the same executors still run once the cluster has healed. */
async function noExecutorMayBeLost(scene: Scene): Promise<() => Promise<void>> {
  const pids = async () => (await runningExecutors(scene)).map(({ pid }) => pid);
  const before = await pids();
  return async () => {
    await checkHealing(scene);
    expect(await pids(), 'the executors').toEqual(before);
  };
}

function brief(name: string, routesOf: (random: Random) => Route[]): Fault {
  return {
    name: `brief loss on ${name}`,
    async begin(scene, random) {
      const [routes, lastsMs] = [routesOf(random), random.between(2000, LONGEST_BRIEF_LOSS_MS)];
      const checkExecutors = await noExecutorMayBeLost(scene);
      const loss = networkOf(scene).drop(routes);
      scene.pendingErrands.push(scene.runErrand());
      await Promise.all([delay(lastsMs), untilItBites(loss)]);
      return {
        description: `${describe(routes)} for ${lastsMs} ms`,
        cure: () => (loss.cure(), checkExecutors()),
      };
    },
  };
}

export function briefLoss(...kinds: Kind[]): Fault {
  return brief(kinds.join(', '), (random) =>
    kinds.flatMap((kind) => someWay(CONNECTIONS[kind](random), random)),
  );
}

function briefCutOff(host: number): Fault {
  const others = [MASTER_HOST, ...WORKER_HOSTS, DRIVER_HOST, ZOOKEEPER_HOST];
  return brief(`all of host ${host}`, () =>
    others.flatMap((other) => (other === host ? [] : bothWays(host, other))),
  );
}

/** The old connections never come back, so the cluster must heal by dialling anew. */
export function forgotten(...kinds: Kind[]): Fault {
  return {
    name: `forgotten connections of ${kinds.join(', ')}`,
    async begin(scene, random) {
      const network = networkOf(scene);
      const ends = kinds.map((kind) => CONNECTIONS[kind](random));
      // An executor connects once, so it is replaced instead.
      const check = kinds.includes('executor to driver')
        ? () => checkHealing(scene)
        : await noExecutorMayBeLost(scene);
      const losses = await Promise.all(
        ends.map(async (each) => {
          await until('there is a connection', () => network.connections(...each).length);
          const old = network.connections(...each);
          const loss = network.forget(...each);
          await untilItBites(loss);
          const [client, server, port] = each;
          // An executor's replacement may be on the other worker.
          await until(`host ${client} dials host ${server} anew`, () =>
            port
              ? network.connections(...each).some((own) => !old.includes(own))
              : network.connections(...each).every((own) => !old.includes(own)),
          );
          return loss;
        }),
      );
      await check();
      return {
        description: ends.map(([client, server]) => `${client}>${server}`).join(' '),
        cure: () => losses.forEach((loss) => loss.cure()),
      };
    },
  };
}

/** Lasts until a timeout has had its effect. */
function lasting(
  name: string,
  plan: (scene: Scene, worker: number) => Promise<[Ends[], () => Promise<unknown>]>,
): Fault {
  return {
    name: `lasting loss on ${name}`,
    async begin(scene, random) {
      const [ends, hasTimedOut] = await plan(scene, await workerWithoutDriver(scene));
      const routes = ends.flatMap((each) => someWay(each, random));
      const loss = networkOf(scene).drop(routes);
      await untilItBites(loss);
      await until('the timeout has passed', hasTimedOut);
      return { description: describe(routes), cure: loss.cure };
    },
  };
}

const isGivenUp = (scene: Scene) => async () =>
  (await scene.cluster.status()).workers.some(({ state }) => state === WorkerState.DEAD);

const LASTING_LOSSES = [
  lasting('worker to master', async (scene, worker) => [[[worker, MASTER_HOST]], isGivenUp(scene)]),
  lasting('all of a worker', async (scene, worker) => {
    const others = [MASTER_HOST, DRIVER_HOST, ...WORKER_HOSTS.filter((host) => host !== worker)];
    return [others.map((other): Ends => [worker, other]), isGivenUp(scene)];
  }),
  lasting('executor to driver', async (scene, worker) => {
    const executors = await runningExecutors(scene);
    const cut = executors.find(({ host }) => host === scene.cluster.host(worker))!;
    const isGone = async () => (await runningExecutors(scene)).every(({ id }) => id !== cut.id);
    return [[[worker, DRIVER_HOST]], isGone];
  }),
  lasting('master to ZooKeeper', async ({ cluster }) => [
    [[MASTER_HOST, ZOOKEEPER_HOST]],
    async () => (await cluster.status(MASTER_HOST)).master!.state === MasterState.STANDBY,
  ]),
];

/** An executor registers with its own host's service, and here a new one finds that silent. */
const silentRegistration: Fault = {
  name: 'brief loss on shuffle registration',
  async begin(scene, random) {
    const routes = WORKER_HOSTS.map((host) => ({ from: host, to: host, port: 7337 }));
    const loss = networkOf(scene).drop(routes);
    signalIfAlive(random.pick(await runningExecutors(scene)).pid, 'SIGKILL');
    const lastsMs = random.between(2000, LONGEST_BRIEF_LOSS_MS);
    await Promise.all([delay(lastsMs), untilItBites(loss)]);
    return { description: `for ${lastsMs} ms`, cure: loss.cure };
  },
};

export const networkSweep: Sweep = {
  name: 'network',
  faults: [
    ...KINDS.flatMap((kind) => [briefLoss(kind), forgotten(kind)]),
    ...[MASTER_HOST, ...WORKER_HOSTS, DRIVER_HOST].map(briefCutOff),
    ...LASTING_LOSSES,
    silentRegistration,
    ...clientFaults,
  ],
  faultsPerRun: 8,
  startScene: startNetworkScene,
  prepare: spreadExecutors,
};
