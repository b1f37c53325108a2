import { setTimeout as delay } from 'node:timers/promises';
import { ClusterServiceDefinition } from '../../proto/gen/hearth/v1/cluster.js';
import { ClusterOfUsers, type Handshake, WRONG } from '../master/cluster-of-users.js';
import { simulateWorker } from '../master/simulated-worker.js';
import type { BenchContext, BenchRow, Contender, Measure } from '../row.js';
import { secondsTaken } from '../support/bench-cluster.js';

const USERS = 10_000;
const WORKERS = 200;
const FLOOD_CONNECTIONS = 100;
/** Longer than the workers' timeout. */
const FLOOD_MS = 10_000;
const PROBE_INTERVAL_MS = 20;
const HANDSHAKES: Handshake[] = ['SASL', 'AES'];
const [USERS_HOST, FLOODING_HOST] = [2, 3];

function time(name: string): Measure {
  return { name, unit: 'ms', better: 'lower' };
}

/** An unseen secret is one of the last that the master would try. */
async function manyUsers(context: BenchContext, flooded: boolean): Promise<Contender> {
  const cluster = new ClusterOfUsers(context, { 'spark.worker.timeout': '8s' });
  try {
    const secrets = await cluster.start(Math.max(100, Math.ceil(USERS * context.scale)));
    if (flooded) {
      const numbers = Array.from({ length: WORKERS }, (_, number) => number);
      await Promise.all(numbers.map((number) => simulateWorker(cluster.admin, number, [])));
    }
    const measure = (): Promise<number[]> => (flooded ? underFlood : atRest)(cluster, secrets);
    return { measure, stop: () => cluster.stop() };
  } catch (error) {
    await cluster.stop();
    throw error;
  }
}

async function atRest(cluster: ClusterOfUsers, unseen: string[]): Promise<number[]> {
  const times: number[] = [];
  for (const kind of HANDSHAKES) {
    const secret = unseen.pop()!;
    for (const each of [secret, secret, WRONG])
      times.push(await cluster.handshakeMs(kind, each, USERS_HOST));
  }
  // Without a pause, this would be a flood.
  await delay(1000);
  return times;
}

async function underFlood(cluster: ClusterOfUsers, unseen: string[]): Promise<number[]> {
  const service = cluster.admin.service(ClusterServiceDefinition);
  const stopFlood = cluster.flood(FLOOD_CONNECTIONS, FLOODING_HOST);
  let slowestMs = 0;
  const startMs = performance.now();
  while (performance.now() < startMs + FLOOD_MS) {
    const seconds = await secondsTaken(() => service.getMaster({}));
    slowestMs = Math.max(slowestMs, 1000 * seconds);
    await delay(PROBE_INTERVAL_MS);
  }
  const secret = unseen.pop()!;
  const times: number[] = [];
  for (const host of [USERS_HOST, USERS_HOST, FLOODING_HOST])
    times.push(await cluster.handshakeMs('AES', secret, host));
  const refusedPerSecond = (1000 * stopFlood()) / (performance.now() - startMs);
  return [await cluster.workersLost(), slowestMs, ...times, refusedPerSecond];
}

export const users: BenchRow[] = [
  {
    id: 'users',
    rounds: 9,
    measures: HANDSHAKES.flatMap((kind) => [
      time(`${kind} handshake among 10,000 users: an unseen secret`),
      time("The same: a recent user's secret"),
      time('The same: a wrong secret'),
    ]),
    hearth: (context) => manyUsers(context, false),
  },
  {
    id: 'users-flood',
    measures: [
      {
        name: 'One host floods that master with wrong secrets: of 200 workers, falsely lost',
        unit: '',
        better: 'lower',
      },
      time("The same: the slowest answer on the workers' connection"),
      time('The same: an unseen secret from another host, AES'),
      time("The same: a recent user's from another host"),
      time("The same: a recent user's from the flooding host"),
      { name: 'The same: wrong secrets refused', unit: '/s', better: 'higher' },
    ],
    hearth: (context) => manyUsers(context, true),
  },
];
