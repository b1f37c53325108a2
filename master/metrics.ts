import { counter, gauge, type Metric } from '../common/metrics.js';
import { MasterState } from '../proto/gen/hearth/v1/cluster.js';
import type { QueueInfo } from '../proto/gen/hearth/v1/scheduling.js';
import type { MasterCore } from './core/master-core.js';
import { capacityMetrics, endMetrics, workerMetrics } from './fleet-metrics.js';
import type { Leadership } from './leadership.js';
import type { ClusterTotals } from './master-api.js';

const MIB = 1024 * 1024;

const COUNTERS: Record<keyof MasterCore['counters'], [name: string, help: string]> = {
  executorsLaunched: ['executors_launched', 'Executors placed on a worker.'],
  executorsStarted: ['executors_started', 'Executors that a worker reported as running.'],
  executorsFailed: ['executors_failed', 'Executor failures charged to an application.'],
  executorsPreempted: ['executors_preempted', 'Executors ended to make room for other work.'],
  workersLost: ['workers_lost', 'Workers given up for their silence.'],
  workerExclusions: ['worker_exclusions', 'Times a worker was excluded for failing to launch.'],
  applicationsRegistered: ['applications_registered', 'Applications that have registered.'],
  driversSubmitted: ['drivers_submitted', 'Cluster-mode drivers that were submitted.'],
};

/** Counters begin anew with each term. */
export function masterMetrics(
  { role, state, core }: Leadership,
  totals: ClusterTotals,
  queues: QueueInfo[],
): Metric[] {
  const writes = role.kind === 'leading' ? role.leader.writes : undefined;
  const counters = Object.entries(COUNTERS).map(([key, [name, help]]) =>
    counter(`master_${name}_total`, help, core?.counters[key as keyof typeof COUNTERS] ?? 0),
  );
  return [
    gauge('master_leader', '1 while this master leads.', Number(state !== MasterState.STANDBY)),
    gauge('master_recovering', '1 while it recovers.', Number(state === MasterState.RECOVERING)),
    gauge('master_store_failing', '1 while it cannot store.', Number(role.kind === 'stalled')),
    gauge('master_workers', 'Listed workers, dead ones included.', totals.workers),
    gauge('master_workers_alive', 'Workers in service.', totals.aliveWorkers),
    gauge('master_cores', 'Cores of the workers in service.', totals.cores),
    gauge('master_cores_used', 'Those cores that are granted.', totals.coresUsed),
    gauge('master_memory_bytes', 'Memory of the workers in service.', totals.memoryMib * MIB),
    gauge('master_memory_used_bytes', 'That memory which is granted.', totals.memoryUsedMib * MIB),
    gauge('master_executors', 'Executors that have not ended.', totals.executors),
    gauge('master_applications', 'Active applications.', totals.applications),
    gauge('master_applications_waiting', 'Those without a grant yet.', totals.waitingApplications),
    gauge('master_drivers', 'Active cluster-mode drivers.', totals.drivers),
    gauge('master_drivers_waiting', 'Those that are queued.', totals.waitingDrivers),
    ...queueMetrics(queues),
    ...(core ? [...workerMetrics(core.workers()), ...capacityMetrics(core.capacity())] : []),
    ...counters,
    endMetrics(core?.endCounts() ?? []),
    counter('master_store_writes_total', 'Batches made durable.', writes?.batches ?? 0),
    counter('master_store_records_total', 'Records in those batches.', writes?.records ?? 0),
    counter('master_store_write_seconds_total', 'Time that they took.', writes?.seconds ?? 0),
  ];
}

/** A queue's figures include those of the queues inside it. A cap that is not set has no sample. */
export function queueMetrics(listed: QueueInfo[]): Metric[] {
  if (listed.length === 0) return [];
  // A queue that has gained queues inside it is listed once more for its earlier work, which its
  // own figures include. Two samples with the same labels would be an error to Prometheus.
  const configured = new Set(listed.flatMap(({ name, removed }) => (removed ? [] : name)));
  const queues = listed.filter(({ name, removed }) => !removed || !configured.has(name));
  const byQueue = (name: string, help: string, field: keyof QueueInfo, scale = 1): Metric =>
    gauge(
      `master_queue_${name}`,
      help,
      queues.flatMap(({ name: queue, [field]: value }) =>
        typeof value === 'number' ? { labels: { queue }, value: value * scale } : [],
      ),
    );
  const devices = queues.flatMap(({ name: queue, devices }) =>
    devices.map(({ name: device, amount }) => ({ labels: { queue, device }, value: amount })),
  );
  return [
    byQueue('cores_guaranteed', 'Cores that the queue is guaranteed.', 'guaranteedCores'),
    byQueue('cores_max', 'Its cap on cores.', 'maxCores'),
    byQueue('cores_used', 'Cores that its drivers and executors hold.', 'cores'),
    byQueue('cores_waiting', 'Cores that its waiting work asks for.', 'waitingCores'),
    byQueue('memory_guaranteed_bytes', 'Memory that it is guaranteed.', 'guaranteedMemoryMib', MIB),
    byQueue('memory_max_bytes', 'Its cap on memory.', 'maxMemoryMib', MIB),
    byQueue('memory_used_bytes', 'Memory that its drivers and executors hold.', 'memoryMib', MIB),
    gauge('master_queue_devices_used', 'Devices that they hold.', devices),
    byQueue('applications_running', 'Its running applications.', 'runningApplications'),
    byQueue(
      'applications_waiting',
      'Its drivers and applications that wait.',
      'waitingApplications',
    ),
  ];
}
