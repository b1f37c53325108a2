// What `hearth capacity --json` prints and /json/capacity serves.
import type { Capacity, Lack, SpareWorker } from '../../proto/gen/hearth/v1/capacity.js';

export interface LackTotals {
  cores: number;
  memoryMib: number;
  /** By name, such as "gpu". */
  devices: Record<string, number>;
  /** Executors and drivers. */
  processes: number;
}

export interface CapacityJson {
  lacking: LackTotals & {
    /** By all the labels that the work requires, joined by commas. Work that requires none is left out. */
    byLabel: Record<string, LackTotals>;
    bySize: Lack[];
  };
  spare: SpareWorker[];
}

export function capacityJson({ lacking, spare }: Capacity): CapacityJson {
  const byLabel = new Map<string, Lack[]>();
  for (const lack of lacking) {
    const labels = lack.require.join(',');
    if (labels && !byLabel.get(labels)?.push(lack)) byLabel.set(labels, [lack]);
  }
  return {
    lacking: {
      ...totalsOf(lacking),
      byLabel: Object.fromEntries([...byLabel].map(([labels, lacks]) => [labels, totalsOf(lacks)])),
      bySize: lacking,
    },
    spare,
  };
}

function totalsOf(lacks: Lack[]): LackTotals {
  const totals = { cores: 0, memoryMib: 0, processes: 0 };
  const devices = new Map<string, number>();
  for (const { processes, each, cores } of lacks) {
    totals.cores += cores;
    totals.memoryMib += processes * each!.memoryMib;
    totals.processes += processes;
    for (const { name, amount } of each!.custom)
      devices.set(name, (devices.get(name) ?? 0) + processes * amount);
  }
  return { ...totals, devices: Object.fromEntries(devices) };
}
