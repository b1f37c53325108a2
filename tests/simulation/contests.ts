// Once a shared cluster has settled, its teams compete for it in one of these ways, while the
// leader fails. Each must end as the manual promises.
import { type Appetite, ApplicationHost } from './application-host.js';
import { leaderOf } from './faults.js';
import { GUARANTEED_CORES, type Wishes } from './queues.js';
import { check } from './timeline.js';
import type { World } from './world.js';

const WITHIN_MS = 120_000;
/** Longer than the grace period and a round of preemption. */
const AT_REST_MS = 7000;

export function holdContest(world: World): void {
  const { time, operator, gentle } = world;
  for (const submission of operator.submissions) operator.kill(submission);
  const contests = [reclaimGuarantee, reclaimGuarantee, outlastStream, outlastStream];
  time.pick(gentle ? contests : [...contests, splitGangs])(world);
}

/** Borrowers fill the cluster. They lose executors to preemption, or else give some up by themselves. */
function reclaimGuarantee(world: World): void {
  const { time, preempts } = world;
  const [queue, guaranteed] = time.pick(Object.entries(GUARANTEED_CORES));
  const others = ['', 'adhoc', 'etl.batch', ...Object.keys(GUARANTEED_CORES)].filter(
    (each) => each !== queue,
  );
  const borrowers = ['', time.pick(others), time.pick(others)].map((each) =>
    start(world, preempts ? 'greedy' : 'churning', {
      queue: each,
      cores: time.pick([0, 1, 1, 2]),
      minExecutors: time.pick([0, 0, 0, 2]),
    }),
  );
  time.run(3000);
  const cores = time.between(1, 2);
  const wanted = Math.floor(guaranteed / cores);
  const owner = start(
    world,
    'targets',
    { queue, cores, minExecutors: time.pick([0, wanted]) },
    wanted,
  );
  failOver(world);
  runUntil(
    world,
    () => owner.running().length >= wanted,
    `unmet guarantee: ${owner.name} in ${queue}`,
  );
  const isAtRest = () =>
    [owner, ...borrowers].every(({ dismissedAtMs }) => time.nowMs - dismissedAtMs > AT_REST_MS);
  runUntil(world, isAtRest, 'endless preemption');
  check(owner.dismissedAtMs === 0, () => `${owner.name} was preempted within its guarantee`);
}

/** Small executors end all the time, and older applications are ready to take their room again. */
function outlastStream(world: World): void {
  const { time } = world;
  for (const queue of ['', time.pick(['', 'adhoc', 'etl.batch'])])
    start(world, 'churning', { queue });
  time.run(3000);
  const shape = time.pick([{ cores: 5 }, { minExecutors: 8 }, { cores: 2, minExecutors: 4 }]);
  const wanted = shape.minExecutors ?? 1;
  const large = start(world, 'targets', { ...shape, queue: time.pick(['', 'etl.batch']) }, wanted);
  failOver(world);
  runUntil(world, () => large.running().length >= wanted, `starvation: ${large.name}`);
}

/** Two gangs run side by side, until a lost worker leaves room for only one. */
function splitGangs(world: World): void {
  const { time, workers } = world;
  const lost = time.pick(workers);
  const cores = workers.reduce((sum, { capacity }) => sum + capacity.cores, 0);
  const size = Math.min(Math.floor(cores / 2), cores - lost.capacity.cores);
  const gangs = ['', time.pick(['', 'prod'])].map((queue) =>
    start(world, 'targets', { queue, minExecutors: size }, size),
  );
  const isWhole = (gang: ApplicationHost) => gang.running().length === size;
  runUntil(world, () => gangs.every(isWhole), 'two gangs that fit');
  lost.crash(true);
  failOver(world);
  const isWholeAgain = (gang: ApplicationHost) =>
    isWhole(gang) && gang.running().every(({ host }) => host !== lost.name);
  runUntil(world, () => gangs.some(isWholeAgain), 'deadlock: neither gang');
  gangs.find(isWholeAgain)!.finishing = true;
  runUntil(
    world,
    () => gangs.every((gang) => gang.finishing || isWholeAgain(gang)),
    'deadlock: the second gang',
  );
}

function start(world: World, appetite: Appetite, wishes: Wishes, wanted = 1): ApplicationHost {
  const application = new ApplicationHost(
    `client-${world.applications.length}`,
    world,
    appetite,
    wishes,
  );
  application.wanted = wanted;
  world.applications.push(application);
  application.start();
  return application;
}

function failOver(world: World): void {
  const { time } = world;
  time.after(time.between(0, 8000), () => {
    const leader = leaderOf(world);
    leader.crash();
    time.after(time.between(500, 3000), () => leader.start());
  });
}

function runUntil({ time }: World, isMet: () => boolean, what: string): void {
  for (let waitedMs = 0; !isMet(); waitedMs += 1000) {
    check(waitedMs < WITHIN_MS, () => `${what}, after ${WITHIN_MS / 1000} s`);
    time.run(1000);
  }
}
