import { formatDuration, formatMib, plural, stateName } from '../../common/format.js';
import { masterJson } from '../../common/web/master-json.js';
import { describeUnclaimed, workerStateName } from '../../common/web/worker-state.js';
import {
  type ApplicationInfo,
  type ClusterStatus,
  type DriverInfo,
  type WorkerInfo,
  WorkerState,
} from '../../proto/gen/hearth/v1/cluster.js';
import { clusterCommand, openCluster } from '../cluster-command.js';
import { parseOptions } from '../options.js';
import { indent, printable, table } from '../terminal-text.js';

const RECENT_FINISHED = 5;

export async function run(words: string[]): Promise<number> {
  const command = clusterCommand(
    'status',
    'Show workers, applications and drivers, and why any of them waits.',
  )
    .option(
      '--all',
      `list every finished application and driver that is kept, not the last ${RECENT_FINISHED}`,
    )
    .option('--json', "print what the master's /json/ page has");
  const { all = false, json } = parseOptions<{ all?: boolean; json?: boolean }>(command, words);
  const status = await (await openCluster(command)).getStatus({});
  console.log(
    json ? JSON.stringify(masterJson(status, Date.now()), null, 2) : describe(status, all),
  );
  return 0;
}

function describe(status: ClusterStatus, all: boolean): string {
  const { master, workers } = status;
  const applications = listed(status.applications, all);
  const drivers = listed(status.drivers, all);
  const reasons = [
    ...workers
      .filter((worker) => worker.exclusion)
      .map((worker) => `${worker.description!.id} is excluded:\n${indent(worker.exclusion)}`),
    ...workers.flatMap(({ description, noSpace }) =>
      noSpace ? `${description!.id} has no space, and takes no new work:\n${indent(noSpace)}` : [],
    ),
    ...workers.flatMap((worker) => {
      const text = describeUnclaimed(worker);
      return text ? `${worker.description!.id} runs unclaimed work:\n${indent(text)}` : [];
    }),
    ...[...applications, ...drivers].flatMap(({ id, name, state, reason }) =>
      reason
        ? [`${id} (${printable(name)}) is ${stateName(state)}:\n${indent(reason.summary)}`]
        : [],
    ),
  ];
  return [
    `Master ${master!.url} is ${stateName(master!.state)}. Web UI: ${master!.webUiUrl}\n${capacity(workers)}`,
    workers.length > 0
      ? workerTable(workers)
      : `No workers. Start one with: hearth worker ${master!.url}`,
    applications.length > 0 ? applicationTable(applications) : 'No applications.',
    ...(drivers.length > 0 ? [driverTable(drivers)] : []),
    ...reasons,
  ].join('\n\n');
}

function listed<T extends { endedAtMs: number }>(items: T[], all: boolean): T[] {
  const finished = items.filter((item) => item.endedAtMs).sort((a, b) => b.endedAtMs - a.endedAtMs);
  return [
    ...items.filter((item) => !item.endedAtMs),
    ...(all ? finished : finished.slice(0, RECENT_FINISHED)),
  ];
}

function capacity(workers: WorkerInfo[]): string {
  const alive = workers.filter((worker) => worker.state === WorkerState.ALIVE);
  const used = (field: 'cores' | 'memoryMib'): number =>
    alive.reduce((sum, worker) => sum + (worker.used?.[field] ?? 0), 0);
  const offered = (field: 'cores' | 'memoryMib'): number =>
    alive.reduce((sum, worker) => sum + worker.description!.capacity![field], 0);
  return `${plural(alive.length, 'live worker')}; in use: ${used('cores')} of ${plural(offered('cores'), 'core')}, ${formatMib(used('memoryMib'))} of ${formatMib(offered('memoryMib'))}`;
}

function workerTable(workers: WorkerInfo[]): string {
  return tableOfUsed(
    ['WORKER', 'STATE', 'CORES', 'MEMORY', 'EXECUTORS', 'SPARK', 'LABELS'],
    workers.map((worker) => {
      const { description, state, connected, used, executors } = worker;
      return [
        description!.id,
        workerStateName(worker) +
          (connected || state === WorkerState.DEAD ? '' : ' (disconnected)'),
        `${used?.cores ?? 0}/${description!.capacity!.cores}`,
        `${formatMib(used?.memoryMib ?? 0)}/${formatMib(description!.capacity!.memoryMib)}`,
        executors,
        description!.installations.map(({ version }) => version).join(', ') || '-',
        description!.labels.join(','),
      ];
    }),
  );
}

function applicationTable(applications: ApplicationInfo[]): string {
  return tableOfUsed(
    ['APPLICATION', 'NAME', 'USER', 'STATE', 'CORES', 'EXECUTORS', 'TIME', 'QUEUE'],
    applications.map((each) => [
      each.id,
      each.name,
      each.user,
      stateName(each.state),
      each.cores,
      each.executors,
      formatDuration((each.endedAtMs || Date.now()) - each.startedAtMs),
      each.queue ?? '',
    ]),
  );
}

function driverTable(drivers: DriverInfo[]): string {
  return tableOfUsed(
    ['DRIVER', 'NAME', 'USER', 'STATE', 'WORKER', 'EXIT', 'QUEUE'],
    drivers.map((each) => [
      each.id,
      each.name,
      each.user,
      stateName(each.state),
      each.workerId || '-',
      each.exitCode ?? '-',
      each.queue ?? '',
    ]),
  );
}

/** Leaves out the last column if it is empty, as it is on a cluster without queues or labels. */
function tableOfUsed(heading: string[], rows: (string | number)[][]): string {
  const width = heading.length - Number(rows.every((row) => row.at(-1) === ''));
  return table(
    heading.slice(0, width),
    rows.map((row) => row.slice(0, width)),
  );
}
