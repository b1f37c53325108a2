import type { Application, Worker } from '../../state/model.js';
import type { State } from '../../state/state.js';

/** This worker or application has returned, or has been given up. */
export function answered(state: State, party: Worker | Application): void {
  if (state.recovery.awaited.delete(party) && state.recovery.awaited.size === 0)
    state.log('info', { epoch: state.sequences.epoch }, 'recovery is complete');
}
