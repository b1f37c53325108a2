import type { RecordedWork } from './events.js';
import { usageOf } from './state/ledger.js';
import type { Work } from './state/model.js';
import type { State } from './state/state.js';
import { applicationDetail, driverInfo } from './views.js';

/** All that is known of an application or driver, with its usage if the master keeps a history. */
export function workView(state: State, work: Work): RecordedWork {
  const usage = usageOf(state, work);
  const { owner } = work.description;
  return work.kind === 'driver'
    ? { $case: 'driver', value: { ...driverInfo(state, work), usage, owner } }
    : { $case: 'application', value: { ...applicationDetail(state, work), usage, owner } };
}
