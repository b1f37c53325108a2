// How the command line and the web UI show a queue.
import type { QueueInfo } from '../../proto/gen/hearth/v1/scheduling.js';
import { formatMib, plural } from '../format.js';

export function queueLabel({ name, removed }: QueueInfo): string {
  return removed ? `${name} (removed)` : name;
}

export function describeGuarantee({ guaranteedCores, guaranteedMemoryMib }: QueueInfo): string {
  return describeAmount(guaranteedCores || undefined, guaranteedMemoryMib || undefined);
}

export function describeCap({ maxCores, maxMemoryMib }: QueueInfo): string {
  return describeAmount(maxCores, maxMemoryMib);
}

export function describeUse({ cores, memoryMib, devices }: QueueInfo): string {
  if (cores === 0) return '-';
  return [
    describeAmount(cores, memoryMib),
    ...devices.map(({ name, amount }) => `${amount} ${name}`),
  ].join(', ');
}

export function describeRunning({
  runningApplications: running,
  maxRunningApplications: max,
}: QueueInfo): string {
  return max === undefined ? String(running) : `${running} of ${max}`;
}

export function describeBacklog({ waitingApplications, waitingCores }: QueueInfo): string {
  return waitingApplications > 0
    ? `${waitingApplications}, for ${plural(waitingCores, 'core')}`
    : '0';
}

function describeAmount(cores: number | undefined, memoryMib: number | undefined): string {
  const parts = [
    ...(cores === undefined ? [] : [plural(cores, 'core')]),
    ...(memoryMib === undefined ? [] : [formatMib(memoryMib)]),
  ];
  return parts.join(', ') || '-';
}
