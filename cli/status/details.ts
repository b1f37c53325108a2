// What `hearth status ID` prints.
import { formatBytes, formatMib, plural, stateName } from '../../common/format.js';
import type { ExecutorInfo } from '../../proto/gen/hearth/v1/application.js';
import type { ClusterStatus, WorkerInfo } from '../../proto/gen/hearth/v1/cluster.js';
import type { DiskUse } from '../../proto/gen/hearth/v1/host.js';
import type { Work } from '../find-work.js';
import { table, tableOfUsed } from '../terminal-text.js';
import { describeLists } from './overview.js';

/** It, with the driver or the applications that belong to it. */
export function narrowTo(work: Work, status: ClusterStatus): ClusterStatus {
  if (work.kind === 'driver') {
    const applications = status.applications.filter(({ driverId }) => driverId === work.driver.id);
    return { ...status, workers: [], applications, drivers: [work.driver] };
  }
  const info = work.application.info!;
  const drivers = status.drivers.filter(({ id }) => id === info.driverId);
  return { ...status, workers: [], applications: [info], drivers };
}

export function describeWork(work: Work, status: ClusterStatus): string {
  const executors = work.kind === 'application' ? work.application.executors : [];
  return [
    ...describeLists(narrowTo(work, status)),
    ...(executors.length > 0 ? [executorTable(executors)] : []),
  ].join('\n\n');
}

export function describeWorkers(status: ClusterStatus): string {
  return [...describeLists(status), ...status.workers.flatMap(describeHost)].join('\n\n');
}

function executorTable(executors: ExecutorInfo[]): string {
  return tableOfUsed(
    ['EXECUTOR', 'STATE', 'WORKER', 'CORES', 'MEMORY', 'RESIDENT', 'EXIT', 'MESSAGE'],
    executors.map(({ id, state, workerId, resources, residentBytes, exitCode, message }) => [
      id,
      stateName(state),
      workerId,
      resources?.cores ?? 0,
      formatMib(resources?.memoryMib ?? 0),
      residentBytes ? formatBytes(residentBytes) : '-',
      exitCode ?? '',
      message.split('\n')[0]!,
    ]),
  );
}

function describeHost({ description, host }: WorkerInfo): string[] {
  if (!host) return [];
  const { cpus, memoryBytes, memoryAvailableBytes = 0, disks } = host;
  const facts = [
    cpus && plural(cpus, 'processor'),
    memoryBytes &&
      `${formatBytes(memoryAvailableBytes)} of ${formatBytes(memoryBytes)} of memory available`,
  ];
  const headline = `The host of ${description!.id}: ${facts.filter(Boolean).join(', ') || 'no figures'}`;
  return [`${headline}\n${table(['FOLDER', 'DISK', 'FREE'], disks.map(diskRow))}`];
}

function diskRow({ path, sizeBytes, freeBytes }: DiskUse): string[] {
  return sizeBytes > 0 ? [path, formatBytes(sizeBytes), formatBytes(freeBytes)] : [path, '-', '-'];
}
