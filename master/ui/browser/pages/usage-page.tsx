import type { VNode } from 'preact';
import { formatHeld } from '../../../../common/web/usage-text.js';
import type { UsageRow } from '../../../../proto/gen/hearth/v1/history.js';
import type { UsageList } from '../../page-data.js';
import { ViewLink } from '../address.js';
import { useListAddress } from '../lists/controls.js';
import { MasterList, useListing } from '../lists/list.js';
import type { Column } from '../lists/table.js';
import { pageUrl, session } from '../session.js';
import { count, Meter } from '../widgets.js';
import { Gaps, HISTORY_POLL_MS, HistoryHeading, PeriodChoice, Used } from './history-parts.js';
import { UsageTiles } from './work-notices.js';

export function UsagePage(): VNode {
  return (
    <>
      <HistoryHeading current="Usage" />
      {session.hasHistory && <Usage />}
    </>
  );
}

function Usage(): VNode {
  const live = useListing<UsageList>('api/usage', HISTORY_POLL_MS);
  const address = useListAddress();
  const by = address.query.get('by') || 'user';
  const since = address.query.get('since') ?? undefined;
  const sum = live.data?.sum;
  const columns: Column<UsageRow>[] = [
    {
      title: by.charAt(0).toUpperCase() + by.slice(1),
      sort: 'name',
      look: 'name',
      cell: ({ key }) =>
        key ? <a href={pageUrl('history/', { [by]: key, since })}>{key}</a> : '(none)',
    },
    {
      title: 'Core time held',
      sort: '-cores',
      cell: ({ usage }) => (
        <Meter
          used={usage!.heldCoreSeconds}
          total={sum!.heldCoreSeconds}
          text={formatHeld(usage!, 'Core')}
        />
      ),
    },
    {
      title: 'Core time used',
      sort: 'usedCores',
      cell: (row) => <Used figures={row.usage!} of="Core" />,
    },
    {
      title: 'Memory time held',
      sort: '-memory',
      cell: ({ usage }) => (
        <Meter
          used={usage!.heldMemoryMibSeconds}
          total={sum!.heldMemoryMibSeconds}
          text={formatHeld(usage!, 'MemoryMib')}
        />
      ),
    },
    {
      title: 'Memory time used',
      sort: 'usedMemory',
      cell: (row) => <Used figures={row.usage!} of="MemoryMib" />,
    },
    {
      title: 'Applications',
      sort: '-applications',
      look: 'number',
      cell: (row) => count(row.applications),
    },
    { title: 'Drivers', sort: '-drivers', look: 'number', cell: (row) => count(row.drivers) },
  ];
  return (
    <>
      <div class="row">
        <nav class="chips" aria-label="Group by">
          {['user', ...(session.hasQueues ? ['queue'] : []), 'name'].map((each) => (
            <ViewLink changes={address.changes({ by: each, q: undefined })} current={each === by}>
              By {each}
            </ViewLink>
          ))}
        </nav>
        <span class="end period">
          <PeriodChoice />
        </span>
      </div>
      <Gaps problems={live.data?.problems} />
      {sum && (
        <div class="tiles">
          <UsageTiles figures={sum} />
        </div>
      )}
      <MasterList
        title="Usage"
        showsTitle
        live={live}
        columns={columns}
        keyOf={(row) => row.key}
        fixed={['by', 'since']}
        empty="No work has run in that time."
      />
    </>
  );
}
