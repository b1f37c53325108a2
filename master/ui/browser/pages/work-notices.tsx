import type { VNode } from 'preact';
import { stateName } from '../../../../common/format.js';
import type { ApplicationInfo, DriverInfo } from '../../../../proto/gen/hearth/v1/cluster.js';
import { Reason } from '../widgets.js';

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
