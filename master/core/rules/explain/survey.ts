import { WorkerState } from '../../../../proto/gen/hearth/v1/cluster.js';
import type { Worker } from '../../state/model.js';
import {
  hasSpark,
  isBackingOff,
  isExcludedFor,
  lacksShuffleService,
  type Need,
} from '../placement/need.js';
import { addressesOf, copiesIn, leastCores } from '../../state/resources.js';
import type { World } from '../../state/state.js';

/** Why a worker is passed over, from what is least likely to change to what is most. */
export const OBSTACLES = [
  'draining',
  'spark-missing',
  'resource-missing',
  'memory-too-large',
  'cores-too-large',
  'shuffle-service-missing',
  'worker-excluded',
  'host-excluded',
  'no-space',
  'disconnected',
  'cores-held',
  'memory-held',
  'resource-held',
  'backing-off',
  'none',
] as const;

export type Obstacle = (typeof OBSTACLES)[number];

export interface Finding {
  count: number;
  /** The one that comes closest to being large enough. */
  example: Worker;
}

/** The live workers, by the first obstacle that each puts in the way. */
export type Survey = Map<Obstacle, Finding>;

export function survey(world: World, need: Need): Survey {
  const findings: Survey = new Map();
  for (const worker of world.workers.values()) {
    if (worker.state === WorkerState.DEAD) continue;
    const obstacle = obstacleOf(worker, need);
    const finding = findings.get(obstacle);
    if (!finding) {
      findings.set(obstacle, { count: 1, example: worker });
      continue;
    }
    finding.count++;
    if (sizeOf(worker, obstacle, need) > sizeOf(finding.example, obstacle, need))
      finding.example = worker;
  }
  return findings;
}

/** The first device of the request that this much room lacks. */
export function scarceDevice(
  room: Worker['capacity'],
  { request }: Need,
): { name: string; amount: number; present: number } | undefined {
  for (const { name, amount } of request.custom) {
    const present = addressesOf(room, name).length;
    if (present < amount) return { name, amount, present };
  }
  return undefined;
}

function obstacleOf(worker: Worker, need: Need): Obstacle {
  const { capacity, free } = worker;
  const { request } = need;
  if (worker.drain) return 'draining';
  if (!hasSpark(worker, need)) return 'spark-missing';
  if (scarceDevice(capacity, need)) return 'resource-missing';
  if (capacity.memoryMib < request.memoryMib) return 'memory-too-large';
  if (capacity.cores < leastCores(request)) return 'cores-too-large';
  // A worker that has not answered a new leader has not said whether it has one.
  if (worker.state === WorkerState.ALIVE && lacksShuffleService(worker, need))
    return 'shuffle-service-missing';
  // Before an exclusion, which a full disk may well have caused.
  if (worker.noSpace && worker.link !== undefined) return 'no-space';
  if (worker.exclusion) return 'worker-excluded';
  if (isExcludedFor(worker, need)) return 'host-excluded';
  if (worker.link === undefined) return 'disconnected';
  if (free.cores < leastCores(request) || worker.vacating.size > 0) return 'cores-held';
  if (free.memoryMib < request.memoryMib) return 'memory-held';
  if (copiesIn(free, request) === 0) return 'resource-held';
  return isBackingOff(worker, need) ? 'backing-off' : 'none';
}

function sizeOf({ capacity, free }: Worker, obstacle: Obstacle, need: Need): number {
  switch (obstacle) {
    case 'resource-missing':
      return scarceDevice(capacity, need)!.present;
    case 'memory-too-large':
      return capacity.memoryMib;
    case 'cores-too-large':
      return capacity.cores;
    case 'cores-held':
      return free.cores;
    case 'memory-held':
      return free.memoryMib;
    default:
      return 0;
  }
}
