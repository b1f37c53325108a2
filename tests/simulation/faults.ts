import type { Host } from './network.js';
import { STORE } from './store.js';
import type { World } from './world.js';

/** Does its damage, and returns the cure. */
type Fault = (world: World) => (() => void) | void;

export function leaderOf({ masters, store, time }: World): Host {
  return masters.find(({ reign }) => reign?.term === store.term) ?? time.pick(masters);
}

function victimOf(world: World): Host {
  return world.time.chance(0.5) ? leaderOf(world) : world.time.pick(world.daemons());
}

function namesOf(world: World): string[] {
  return [STORE, ...world.hosts().map(({ name }) => name)];
}

function crash(host: Host, powerCut: boolean): () => void {
  host.crash(powerCut);
  return () => host.start();
}

function pause(host: Host): () => void {
  host.paused = host.up;
  return () => host.resume();
}

/** While shorter than the timeouts, these must cost nothing. */
export const GENTLE_FAULTS: Record<string, Fault> = {
  crash: (world) => crash(victimOf(world), false),
  pause: (world) => pause(victimOf(world)),
  'cut-off host': (world) =>
    world.network.partition([world.time.pick(world.hosts()).name], namesOf(world)),
  'cut-off leader': (world) => world.network.partition([leaderOf(world).name], namesOf(world)),
  'leader without its store': (world) => world.network.partition([leaderOf(world).name], [STORE]),
  'expired session': ({ store }) => store.expire(),
  'broken streams'(world) {
    for (const end of [...victimOf(world).ends]) end.break();
  },
  'repeated messages'({ network }) {
    network.repeatChance = 0.3;
    return () => (network.repeatChance = 0);
  },
};

/** Has workers register anew, and stops the leader while its answers wait for that write. */
function inMidWrite(strike: (host: Host) => () => void): Fault {
  return (world) => {
    let cure: (() => void) | undefined;
    for (const end of [...leaderOf(world).ends]) end.break();
    world.store.ambush = (sender) => {
      world.store.ambush = undefined;
      cure = strike(sender);
    };
    return () => {
      world.store.ambush = undefined;
      cure?.();
    };
  };
}

export const FAULTS: Record<string, Fault> = {
  ...GENTLE_FAULTS,
  'pause in mid-write': inMidWrite(pause),
  'crash in mid-write': inMidWrite((host) => crash(host, false)),
  'power cut': (world) => crash(victimOf(world), true),
  'paused driver': ({ time, applications }) =>
    applications.length > 0 ? pause(time.pick(applications)) : undefined,
  'replaced machine'({ time, workers }) {
    const worker = time.pick(workers);
    worker.replace();
    return () => worker.start();
  },
  'stopped worker': ({ time, workers }) => time.pick(workers).signal({ kind: 'leave' }),
  'broken worker'({ time, workers }) {
    const worker = time.pick(workers);
    worker.brokenLaunches = time.between(1, 2);
    return () => (worker.brokenLaunches = 0);
  },
  'worker without the leader': (world) =>
    world.network.partition([leaderOf(world).name], [world.time.pick(world.workers).name]),
  'split network'(world) {
    const left = namesOf(world).filter(() => world.time.chance(0.5));
    return world.network.partition(
      left,
      namesOf(world).filter((name) => !left.includes(name)),
    );
  },
  'slow network'({ network, time }) {
    network.maxDelayMs = time.pick([300, 1500, 4000]);
    return () => (network.maxDelayMs = 5);
  },
  'slow writes'({ store, time }) {
    store.maxDelayMs = time.pick([300, 3000]);
    return () => (store.maxDelayMs = 10);
  },
  'lost writes'({ store, time }) {
    store.refusalChance = time.pick([0.2, 1]);
    return () => (store.refusalChance = 0);
  },
};
