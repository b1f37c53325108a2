import type { HostUse } from '../proto/gen/hearth/v1/host.js';

/** Each from 0 to 1, or undefined if the worker has not said. */
export interface HostShares {
  cpu: number | undefined;
  memory: number | undefined;
  /** Of its fullest disk. */
  disk: number | undefined;
}

/** How much of a host is in use. */
export function hostShares(host: HostUse | undefined): HostShares {
  const { cpuBusy, memoryBytes, memoryAvailableBytes, disks = [] } = host ?? {};
  const used = disks.flatMap(({ sizeBytes, freeBytes }) => usedShare(sizeBytes, freeBytes) ?? []);
  return {
    cpu: cpuBusy,
    memory: usedShare(memoryBytes, memoryAvailableBytes),
    disk: used.length > 0 ? Math.max(...used) : undefined,
  };
}

/** The folders whose disks do not answer, or answer with an error. */
export function failingDisks(host: HostUse | undefined): string[] {
  return host?.disks.flatMap(({ path, failing }) => (failing ? path : [])) ?? [];
}

function usedShare(size: number | undefined, free: number | undefined): number | undefined {
  return size && free !== undefined ? Math.max(0, 1 - free / size) : undefined;
}
