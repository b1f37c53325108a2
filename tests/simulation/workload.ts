import { ChildState } from '../../proto/gen/hearth/v1/child.js';
import { WorkerState } from '../../proto/gen/hearth/v1/cluster.js';
import { childName } from '../../worker/core/child-id.js';
import { ApplicationHost } from './application-host.js';
import { randomDriverQueue, randomWishes } from './queues.js';
import type { World } from './world.js';

/** With these, all that is wanted at the end fits on the smallest cluster. */
const MAX_DRIVERS = 4;
const MAX_APPLICATIONS = 3;
/** On a shared cluster they compete, and at the end each only has to get its turn. */
const MAX_SHARING_APPLICATIONS = 6;
const MAX_WANTED = 2;

function startApplication(world: World): void {
  const { applications, time, shared } = world;
  if (
    applications.filter(({ up }) => up).length >=
    (shared ? MAX_SHARING_APPLICATIONS : MAX_APPLICATIONS)
  )
    return;
  const appetite = time.pick(['targets', 'demand', 'greedy'] as const);
  const wishes = { gpus: Number(time.chance(0.3)), ...(shared && randomWishes(time)) };
  applications.push(new ApplicationHost(`client-${applications.length}`, world, appetite, wishes));
  applications.at(-1)!.start();
}

function changeApplication({ applications, time }: World): void {
  const application = time.pick(applications.filter(({ up }) => up));
  if (!application) return;
  if (time.chance(0.8)) application.wanted = time.between(0, MAX_WANTED);
  else if (time.chance(0.7)) application.finishing = true;
  else application.crash();
}

function submitOrKill({ operator, time, shared }: World): void {
  const killed = operator.submissions.filter((each) => each.killed).length;
  if (operator.submitted - killed < MAX_DRIVERS && time.chance(0.75))
    operator.submit(time.chance(0.6), shared ? randomDriverQueue(time) : '');
  else if (operator.submissions.length > 0) operator.kill(time.pick(operator.submissions));
}

/** Spares supervised drivers, so that each must be running at the end. */
function endProcess({ workers, operator, time }: World): void {
  const worker = time.pick(workers);
  const id = time.pick(worker.processes().filter(({ state }) => state === ChildState.RUNNING))?.id;
  if (!id) return;
  if (id.executorId !== undefined)
    return worker.change(childName(id), { state: ChildState.EXITED, exitCode: 1 });
  if (operator.submissions.some((each) => each.id === id.ownerId && !each.supervise))
    worker.change(id.ownerId, { state: ChildState.EXITED, exitCode: time.pick([0, 7]) });
}

function drain({ workers, operator, time, gentle }: World): void {
  if (gentle || time.chance(0.6)) return;
  const worker = time.pick(workers);
  if (time.chance(0.3)) return worker.signal({ kind: 'drain-signal' });
  const drain = { undo: time.chance(0.3), deadlineInMs: time.pick([undefined, 5000]) };
  operator.ask({ kind: 'drain', worker: worker.name, drain });
}

function cordon({ workers, operator, time }: World): void {
  operator.ask({
    kind: 'cordon',
    worker: time.pick(workers).name,
    on: time.chance(0.4),
    reason: '',
  });
}

export const ACTIVITIES = [
  startApplication,
  changeApplication,
  changeApplication,
  submitOrKill,
  submitOrKill,
  endProcess,
  drain,
  cordon,
];

/** Leaves only wishes that the cluster can meet. */
export function windDown({ applications, masters, operator, shared }: World): void {
  for (const application of applications) {
    const { appetite, wanted, wishes } = application;
    const hasHadItsTurn =
      application.running().length >= Math.min(wanted, wishes.minExecutors ?? 1);
    application.finishing ||= shared ? hasHadItsTurn : appetite === 'greedy';
  }
  for (const { state, description, cordon } of masters.flatMap(
    ({ reign }) => reign?.core.workers() ?? [],
  )) {
    if (state === WorkerState.DECOMMISSIONED)
      operator.ask({ kind: 'drain', worker: description!.id, drain: { undo: true } });
    if (cordon) operator.ask({ kind: 'cordon', worker: description!.id, on: false, reason: '' });
  }
}
