import { stateName } from '../../common/format.js';
import type { ApplicationDetail, DriverInfo } from '../../proto/gen/hearth/v1/cluster.js';
import type { HistoryEntry } from '../../proto/gen/hearth/v1/history.js';
import { UsageFigures } from '../../proto/gen/hearth/v1/usage.js';
import type { RecordedWork } from '../core/events.js';

export type { RecordedWork };

/** Tells work from any other that had its id. */
export type Owner = Pick<HistoryEntry, 'id' | 'startedAtMs'>;

const MAX_REASON_LENGTH = 200;

export function entryOf(work: RecordedWork): HistoryEntry {
  const { id, name, user, queue = '', state, endedAtMs, reason } = infoOf(work);
  return {
    id,
    kind: work.$case,
    name,
    user,
    queue,
    state: stateName(state),
    startedAtMs: work.$case === 'driver' ? work.value.submittedAtMs : work.value.info!.startedAtMs,
    endedAtMs,
    reason: shortened(reason?.summary.replace(/\s+/g, ' ') ?? ''),
    driverId: work.$case === 'driver' ? '' : work.value.info!.driverId,
    proven: work.value.owner?.secretGeneration !== undefined,
    gateway: work.value.owner?.gateway ?? '',
    usage: work.value.usage?.figures ?? UsageFigures.create(),
  };
}

function infoOf(work: RecordedWork): NonNullable<ApplicationDetail['info']> | DriverInfo {
  return work.$case === 'driver' ? work.value : work.value.info!;
}

function shortened(reason: string): string {
  return reason.length > MAX_REASON_LENGTH ? `${reason.slice(0, MAX_REASON_LENGTH - 1)}…` : reason;
}
