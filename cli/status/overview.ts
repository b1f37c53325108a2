import { formatDuration, formatMib, plural, stateName } from '../../common/format.js';
import { failingDisks, hostShares } from '../../common/host-use.js';
import { describeUnclaimed, workerStateName } from '../../common/web/worker-state.js';
import {
  type ApplicationInfo,
  type ClusterStatus,
  type DriverInfo,
  type WorkerInfo,
  WorkerState,
} from '../../proto/gen/hearth/v1/cluster.js';
import { indent, printable, tableOfUsed } from '../terminal-text.js';

export const RECENT_FINISHED = 5;

export function describeCluster(status: ClusterStatus, all: boolean): string {
  const { master, workers } = status;
  const applications = listed(status.applications, all);
  const drivers = listed(status.drivers, all);
  return [
    `Master ${master!.url} is ${stateName(master!.state)}. Web UI: ${master!.webUiUrl}\n${capacity(workers)}`,
    workers.length > 0
      ? workerTable(workers)
      : `No workers. Start one with: hearth worker ${master!.url}`,
    applications.length > 0 ? applicationTable(applications) : 'No applications.',
    ...(drivers.length > 0 ? [driverTable(drivers)] : []),
    ...notesOn(workers, [...applications, ...drivers]),
  ].join('\n\n');
}

/** A table for each list that is not empty, and then the notes. */
export function describeLists({ workers, applications, drivers }: ClusterStatus): string[] {
  return [
    ...(workers.length > 0 ? [workerTable(workers)] : []),
    ...(applications.length > 0 ? [applicationTable(listed(applications, true))] : []),
    ...(drivers.length > 0 ? [driverTable(listed(drivers, true))] : []),
    ...notesOn(workers, [...applications, ...drivers]),
  ];
}

function notesOn(workers: WorkerInfo[], work: (ApplicationInfo | DriverInfo)[]): string[] {
  const notes = workers.flatMap((worker): [string, string | undefined][] => {
    const { id } = worker.description!;
    return [
      [`${id} is excluded`, worker.exclusion],
      [`${id} is cordoned`, worker.cordon?.reason],
      [`${id} has no space, and takes no new work`, worker.noSpace],
      [`${id} cannot measure the disk of`, failingDisks(worker.host).join(', ')],
      [`${id} runs unclaimed work`, describeUnclaimed(worker)],
    ];
  });
  for (const { id, name, state, reason } of work)
    notes.push([`${id} (${printable(name)}) is ${stateName(state)}`, reason?.summary]);
  return notes.flatMap(([subject, text]) => (text ? `${subject}:\n${indent(text)}` : []));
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

/** The percentages are those of the whole host. */
function workerTable(workers: WorkerInfo[]): string {
  return tableOfUsed(
    [
      'WORKER',
      'STATE',
      'CORES',
      'MEMORY',
      'EXECUTORS',
      'CPU%',
      'MEM%',
      'DISK%',
      'HEARTH',
      'SPARK',
      'LABELS',
    ],
    workers.map((worker) => {
      const { description, state, connected, used, executors } = worker;
      const { cpu, memory, disk } = hostShares(connected ? worker.host : undefined);
      return [
        description!.id,
        workerStateName(worker) +
          (worker.cordon ? ' (cordoned)' : '') +
          (connected || state === WorkerState.DEAD ? '' : ' (disconnected)'),
        `${used?.cores ?? 0}/${description!.capacity!.cores}`,
        `${formatMib(used?.memoryMib ?? 0)}/${formatMib(description!.capacity!.memoryMib)}`,
        executors,
        ...[cpu, memory, disk].map((share) =>
          share === undefined ? '-' : Math.round(100 * share),
        ),
        description!.hearthVersion || '-',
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
