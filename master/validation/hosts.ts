import type { Cordon, HostUse } from '../../proto/gen/hearth/v1/host.js';
import { oneLine, whole } from './fields.js';

const MAX_DISKS = 32;
const MAX_REASON_LENGTH = 200;

/** Figures that are only shown are cut to size, so that an odd host does not lose its worker. */
export function tidyHostUse(host: HostUse): HostUse {
  const { cpuBusy = NaN, disks } = host;
  return {
    ...host,
    cpuBusy: cpuBusy >= 0 && cpuBusy <= 1 ? cpuBusy : undefined,
    disks: disks.slice(0, MAX_DISKS).map((disk) => ({ ...disk, path: oneLine(disk.path, 200) })),
  };
}

export function checkCordon(cordon: Cordon): Cordon {
  whole('cordon.changed_at_ms', cordon.changedAtMs, 0, 2 ** 52);
  return { ...cordon, reason: tidyReason(cordon.reason) };
}

export function tidyReason(reason: string): string {
  return oneLine(reason.trim(), MAX_REASON_LENGTH);
}
