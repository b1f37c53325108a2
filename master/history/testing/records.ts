import { ApplicationState } from '../../../proto/gen/hearth/v1/application.js';
import { ChildState } from '../../../proto/gen/hearth/v1/child.js';
import { HistoryRecord, Shipment } from '../../../proto/gen/hearth/v1/history_store.js';

/** An application that held one core for its last minute, and used half of it. */
export function applicationRecord(
  id: string,
  endedAtMs: number,
  { epoch = 1, serial = 1, stages = [], owner, ...info }: any = {},
) {
  const value = {
    info: {
      ...{ id, name: 'nightly', user: 'ann', state: ApplicationState.FINISHED },
      ...{ startedAtMs: endedAtMs - 60_000, endedAtMs, ...info },
    },
    stages,
    owner,
    usage: { figures: { heldCoreSeconds: 60, usedCoreSeconds: 30 } },
  };
  const record = HistoryRecord.create({ work: { $case: 'application', value }, epoch, serial });
  return HistoryRecord.encode(record).finish();
}

export function shipment(
  ownerId: string,
  ownerStartedAtMs: number,
  stdout: Buffer,
  { executorId = 0, endedAtMs = ownerStartedAtMs + 1000 } = {},
) {
  return Shipment.create({
    ticket: { ownerStartedAtMs },
    report: {
      id: { ownerId, executorId },
      state: ChildState.EXITED,
      resources: { cores: 1 },
      totals: { heldSeconds: 1, complete: true },
    },
    ...{ name: 'nightly', user: 'ann', workerId: 'worker-1', endedAtMs },
    stdout: { data: stdout },
    stderr: {},
  });
}
