import { queueKey } from '../../../../common/config/queues.js';
import { formatMib } from '../../../../common/format.js';
import { extrasOf, heapMib } from '../../../../common/memory-parts.js';
import { MemoryShortage, type ResourceRequest } from '../../../../proto/gen/hearth/v1/resources.js';
import type { Executor } from '../../state/model.js';
import type { Queue } from '../../state/queue-tree.js';
import { processesIn } from '../../state/resources.js';
import type { State } from '../../state/state.js';
import { suits } from '../placement/constraints.js';
import { roomBesideDrivers } from '../placement/headroom.js';
import { executorNeed } from '../placement/need.js';

/** The part of an executor's memory that can grow. */
interface Part {
  name: string;
  /** What the executor that ran out had. */
  hadMib: number;
  /** What the next would get. */
  nowMib: number;
  sized(mib: number): ResourceRequest;
}

/**
 * Gives the later executors of its profile more of what this one ran out of, if the application
 * asked for that. Returns a sentence for its driver.
 */
export function growAfter(state: State, executor: Executor, shortage: MemoryShortage): string {
  const { application, profile } = executor;
  const growth = application.description.memoryGrowth;
  const part = partOf(executor, shortage);
  if (!growth || growth.factor <= 1 || !part) return '';
  // Counted from its own size, so that executors which fail together cause one step.
  const wantedMib = Math.ceil(part.hadMib * growth.factor);
  const boundOn = boundsFor(state, executor, growth.maxMemoryMib);
  let [low, high] = [part.nowMib, wantedMib];
  while (low < high) {
    const middle = Math.ceil((low + high) / 2);
    if (boundOn(part.sized(middle))) high = middle - 1;
    else low = middle;
  }
  if (low > part.nowMib) {
    profile.request = part.sized(low);
    state.records.saveStatus(application);
    // What was reserved is too small now.
    state.reservations.release(application);
  }
  const bound = low < wantedMib ? boundOn(part.sized(low + 1)) : undefined;
  if (low <= part.hadMib) return `Its replacement gets no more, because of ${bound}.`;
  return `Its replacement gets ${formatMib(low)} of ${part.name}${bound ? `, and no more because of ${bound}` : ''}.`;
}

function partOf({ resources, profile }: Executor, shortage: MemoryShortage): Part | undefined {
  const { request } = profile;
  if (shortage === MemoryShortage.HEAP) {
    return {
      name: 'heap',
      hadMib: heapMib(resources),
      nowMib: request.memoryMib,
      sized: (memoryMib) => ({ ...request, memoryMib }),
    };
  }
  if (shortage !== MemoryShortage.LIMIT) return undefined;
  return {
    name: 'overhead',
    hadMib: Math.max(1, extrasOf(resources).overheadMib),
    nowMib: extrasOf(request).overheadMib,
    sized: (overheadMib) => ({ ...request, extraMemory: { ...request.extraMemory, overheadMib } }),
  };
}

/** Names what would keep executors of a size waiting even if all other executors ended. */
function boundsFor(
  state: State,
  { application, profile }: Executor,
  ceilingMib: number,
): (request: ResourceRequest) => string | undefined {
  const { terms, profiles, sparkVersion } = application;
  const count = profile === profiles[0] ? Math.max(1, terms.minExecutors) : 1;
  // Leave the application out of the need, because its exclusions and pauses are temporary.
  const need = {
    ...executorNeed(state, application, profile, sparkVersion),
    application: undefined,
  };
  const rooms = [...state.workers.values()]
    .filter((worker) => suits(worker, need))
    .map(roomBesideDrivers);
  const queues = terms.queue.path.map((queue) => ({
    queue,
    leftMib: queue.max.memoryMib - heldByDrivers(state, queue),
  }));
  return (request) => {
    const { memoryMib } = state.pool.claimOf(request);
    if (memoryMib > ceilingMib) return 'spark.hearth.executor.maxMemory';
    const full = queues.find(({ leftMib }) => memoryMib * count > leftMib);
    if (full) return queueKey(full.queue.name, 'maxMemory');
    const places = rooms.reduce((sum, room) => sum + processesIn(room, request), 0);
    return places < count ? 'the size of the workers' : undefined;
  };
}

function heldByDrivers({ drivers }: State, queue: Queue): number {
  return [...drivers.active.values()]
    .filter(({ terms }) => terms.queue.path.includes(queue))
    .reduce((sum, { resources }) => sum + resources.memoryMib, 0);
}
