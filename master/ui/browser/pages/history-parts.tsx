// What the pages of ended work, usage and event logs share.
import type { VNode } from 'preact';
import { usedShare } from '../../../../common/usage-figures.js';
import { formatUsed } from '../../../../common/web/usage-text.js';
import type { UsageFigures } from '../../../../proto/gen/hearth/v1/usage.js';
import { Choice, useListAddress } from '../lists/controls.js';
import { session } from '../session.js';
import { Bullets, Meter, Tabs } from '../widgets.js';

/** A query reads the history's whole index, so it is repeated less often than the others. */
export const HISTORY_POLL_MS = 10_000;

const TABS = {
  'Ended work': 'history/',
  Usage: 'usage/',
  'Event logs': 'history/?source=event-logs',
};
const PERIODS: [string, string][] = [
  ['1h', 'Last hour'],
  ['24h', 'Last 24 hours'],
  ['7d', 'Last 7 days'],
  ['30d', 'Last 30 days'],
];

export function HistoryHeading({ current }: { current: keyof typeof TABS }): VNode {
  return (
    <>
      <h1>History</h1>
      {session.hasHistory ? (
        <Tabs label="History" links={TABS} current={current} />
      ) : (
        <p class="notice plain">
          To keep every application and driver with its logs and usage, set{' '}
          <code>spark.hearth.history.dir</code> on the master.
          {current === 'Event logs' && ' Until then, this page lists only event logs.'}
        </p>
      )}
    </>
  );
}

export function PeriodChoice(): VNode {
  return <Choice address={useListAddress()} name="since" any="Any time" options={PERIODS} />;
}

export function Gaps({ problems = [] }: { problems?: string[] }): VNode | null {
  return problems.length === 0 ? null : (
    <div class="notice warn" role="alert">
      <strong>This may be incomplete</strong>
      <Bullets lines={problems} />
    </div>
  );
}

export function Used({ figures, of }: { figures: UsageFigures; of: 'Core' | 'MemoryMib' }): VNode {
  const [share, text] = [usedShare(figures, of), formatUsed(figures, of)];
  return share === undefined ? (
    <span class="muted">{text}</span>
  ) : (
    <Meter used={share} total={1} text={text} />
  );
}
