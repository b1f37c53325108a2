import type { VNode } from 'preact';
import { formatBytes, formatMib, plural, stateName } from '../../../../common/format.js';
import type { ExecutorInfo } from '../../../../proto/gen/hearth/v1/application.js';
import type { ListRules } from '../../listing.js';
import type { ApplicationData } from '../../page-data.js';
import type { Timed } from '../requests.js';
import { ExecutorTimeline, hasFailed } from '../charts/executor-timeline.js';
import { durationMs, timeColumns } from '../lists/columns.js';
import { LocalList } from '../lists/list.js';
import type { Column, Note } from '../lists/table.js';
import { workerUrl } from '../session.js';
import { LogLinks, Meter, Pill } from '../widgets.js';

export function Executors(application: Timed<ApplicationData>): VNode {
  const { info, executors, exclusions, nowMs, fromEventLog } = application;
  const excluded = (row: ExecutorInfo): boolean =>
    !row.endedAtMs &&
    !!exclusions &&
    (exclusions.executorIds.includes(row.id) || exclusions.hosts.includes(row.host));
  const stateOf = (row: ExecutorInfo): string => {
    if (row.outOfMemory) return 'OUT_OF_MEMORY';
    return excluded(row) ? 'EXCLUDED' : stateName(row.state);
  };
  const rules: ListRules<ExecutorInfo> = {
    text: (row) => `${row.id} ${row.host} ${stateOf(row)} ${row.message}`,
    sorts: {
      id: (row) => row.id,
      host: (row) => row.host,
      state: stateOf,
      cpu: (row) => row.cpuCores,
      memory: (row) => row.residentBytes,
      started: (row) => row.startedAtMs,
      time: (row) => durationMs(row, nowMs),
    },
    facets: { state: (row) => [stateOf(row)] },
  };
  const columns: Column<ExecutorInfo>[] = [
    { title: 'Id', sort: 'id', look: 'name', cell: (row) => `Executor ${row.id}` },
    { title: 'State', sort: 'state', look: 'state', cell: (row) => <Pill state={stateOf(row)} /> },
    {
      title: 'Host',
      sort: 'host',
      cell: (row) => (row.endedAtMs ? row.host : <a href={workerUrl(row.workerId)}>{row.host}</a>),
    },
    { title: 'CPU', sort: '-cpu', cell: cpuCell },
    { title: 'Memory', sort: '-memory', cell: memoryCell },
    ...timeColumns(nowMs),
  ];
  if (!fromEventLog)
    columns.push({
      title: 'Logs',
      cell: (row) => <LogLinks child={{ ownerId: info!.id, executorId: row.id }} />,
    });
  return (
    <>
      {executors.length > 0 && <ExecutorTimeline {...application} />}
      <LocalList
        title="Executors"
        rows={executors.toReversed()}
        rules={rules}
        columns={columns}
        keyOf={(row) => row.id}
        noteOf={exitNote}
        states={['RUNNING', 'LAUNCHING']}
        empty="It has had no executor."
      />
    </>
  );
}

function exitNote(row: ExecutorInfo): Note | undefined {
  const text = row.message || (row.exitCode ? `It exited with code ${row.exitCode}.` : '');
  return text ? { tone: hasFailed(row) ? 'bad' : 'plain', text } : undefined;
}

function cpuCell({ resources, cpuCores, endedAtMs }: ExecutorInfo): VNode | string {
  const cores = resources?.cores ?? 0;
  if (endedAtMs) return plural(cores, 'core');
  const text = `${cpuCores.toFixed(1)} of ${plural(cores, 'core')}`;
  return <Meter used={cpuCores} total={cores} text={text} />;
}

function memoryCell({ resources, residentBytes, endedAtMs }: ExecutorInfo): VNode | string {
  const grantedMib = resources?.memoryMib ?? 0;
  if (endedAtMs) return formatMib(grantedMib);
  const text = `${formatBytes(residentBytes)} of ${formatMib(grantedMib)}`;
  return <Meter used={residentBytes / 2 ** 20} total={grantedMib} text={text} />;
}
