import { gauge, type Metric, type Sample } from '../common/metrics.js';
import type { DiskUse, HostUse } from '../proto/gen/hearth/v1/host.js';

/** A figure that could not be measured has no sample. */
export function hostMetrics(host: HostUse, release: string): Metric[] {
  const { cpus, cpuBusy, memoryBytes, memoryAvailableBytes, disks } = host;
  const measured = (name: string, help: string, value: number | undefined): Metric[] =>
    value === undefined ? [] : [gauge(`worker_host_${name}`, help, value)];
  const byDisk = (some: DiskUse[], field: Exclude<keyof DiskUse, 'path'>): Sample[] =>
    some.map(({ path, [field]: value }) => ({ labels: { path }, value: Number(value) }));
  const sized = disks.filter(({ sizeBytes }) => sizeBytes > 0);
  return [
    gauge('worker_info', 'Its Hearth release.', [{ labels: { release }, value: 1 }]),
    ...measured('cpus', 'Processors of its host.', cpus),
    ...measured('cpu_busy_ratio', 'How busy they were lately.', cpuBusy),
    ...measured('memory_bytes', 'Memory of its host.', memoryBytes),
    ...measured('memory_available_bytes', 'That memory which is available.', memoryAvailableBytes),
    gauge('worker_disk_bytes', "Size of a folder's disk.", byDisk(sized, 'sizeBytes')),
    gauge('worker_disk_free_bytes', 'Free space on it.', byDisk(sized, 'freeBytes')),
    gauge('worker_disk_failing', '1 while it cannot be measured.', byDisk(disks, 'failing')),
  ];
}
