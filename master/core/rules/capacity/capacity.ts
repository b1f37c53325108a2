import type { Capacity } from '../../../../proto/gen/hearth/v1/capacity.js';
import type { State } from '../../state/state.js';
import { findLacking } from './lacking.js';
import { FreeRoom } from './free-room.js';
import { findSpare } from './spare.js';

/** What more workers would be used for, and which could go. It leaves the state as it found it. */
export function capacityOf(state: State): Capacity {
  const room = new FreeRoom(state);
  const lacking = findLacking(state, room);
  return { lacking, spare: findSpare(state, (worker) => room.isClaimed(worker)) };
}
