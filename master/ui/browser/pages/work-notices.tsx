import type { VNode } from 'preact';
import { stateName } from '../../../../common/format.js';
import type { ExecutorInfo } from '../../../../proto/gen/hearth/v1/application.js';
import type { ApplicationInfo, DriverInfo } from '../../../../proto/gen/hearth/v1/cluster.js';
import { counted, Reason, Shortened } from '../widgets.js';

export function WorkReason({
  reason,
  state,
  endedAtMs,
}: ApplicationInfo | DriverInfo): VNode | null {
  if (!reason) return null;
  const endTone = stateName(state) === 'KILLED' ? 'plain' : 'bad';
  return (
    <Reason tone={endedAtMs ? endTone : 'warn'} reason={reason}>
      {endedAtMs ? 'Why it ended' : 'Why it waits'}
    </Reason>
  );
}

/** An application may go on, or even succeed, after such losses, so nothing else would show them. */
export function MemoryLosses({ executors }: { executors: ExecutorInfo[] }): VNode | null {
  const lost = executors.filter(({ outOfMemory }) => outOfMemory);
  const latest = lost.toSorted((a, b) => a.endedAtMs - b.endedAtMs).at(-1);
  if (!latest) return null;
  return (
    <div class="notice bad">
      <strong>{counted(lost.length, 'executor')} ran out of memory</strong>
      <p>
        <Shortened text={latest.message} />
      </p>
    </div>
  );
}
