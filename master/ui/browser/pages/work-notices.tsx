import type { VNode } from 'preact';
import { stateName } from '../../../../common/format.js';
import { usedShare } from '../../../../common/usage-figures.js';
import { formatHeld, formatUsed } from '../../../../common/web/usage-text.js';
import type { ExecutorInfo, WaitReason } from '../../../../proto/gen/hearth/v1/application.js';
import type { ApplicationInfo, DriverInfo } from '../../../../proto/gen/hearth/v1/cluster.js';
import type { UsageFigures, WorkUsage } from '../../../../proto/gen/hearth/v1/usage.js';
import { counted, Reason, Shortened, Tile } from '../widgets.js';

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

export function Advice({
  usage,
  reason,
}: {
  usage?: WorkUsage;
  reason?: WaitReason;
}): VNode | null {
  if (!usage?.advice.length) return null;
  // The present reason stands right above.
  const isNew = (line: string): boolean => !reason || !line.endsWith(reason.summary);
  return (
    <section class="notice cool" aria-label="Advice">
      <strong>Advice</strong>
      {usage.advice.map(({ summary }) => (
        <p>{summary.split('\n').filter(isNew).join('\n')}</p>
      ))}
    </section>
  );
}

/** Nothing for work that never held anything. */
export function UsageTiles({ figures }: { figures: UsageFigures | undefined }): VNode | null {
  if (!figures?.heldCoreSeconds) return null;
  const tile = (label: string, of: 'Core' | 'MemoryMib'): VNode => {
    const share = usedShare(figures, of);
    return (
      <Tile
        label={label}
        value={formatHeld(figures, of)}
        note={share === undefined ? 'use unknown' : `used ${formatUsed(figures, of)}`}
        share={share === undefined ? undefined : { used: share, total: 1 }}
      />
    );
  };
  return (
    <>
      {tile('Core time held', 'Core')}
      {tile('Memory time held', 'MemoryMib')}
    </>
  );
}
