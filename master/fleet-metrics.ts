import { stateName } from '../common/format.js';
import { failingDisks, type HostShares, hostShares } from '../common/host-use.js';
import { counter, gauge, type Metric, type Sample } from '../common/metrics.js';
import { capacityJson } from '../common/web/capacity-json.js';
import { ApplicationState } from '../proto/gen/hearth/v1/application.js';
import type { Capacity } from '../proto/gen/hearth/v1/capacity.js';
import { type WorkerInfo, WorkerState } from '../proto/gen/hearth/v1/cluster.js';
import { type EndCount, OTHERS } from './core/state/end-counts.js';

const MIB = 1024 * 1024;
/** Users choose the names of labels and devices, and each would be a series. */
const MAX_NAMES = 100;
const ENDS = [ApplicationState.FINISHED, ApplicationState.FAILED, ApplicationState.KILLED];

/** Three series for each worker, as there may be thousands. Its own /metrics has more. */
export function workerMetrics(listed: WorkerInfo[]): Metric[] {
  const workers = listed.filter(({ state }) => state !== WorkerState.DEAD);
  const count = (test: (worker: WorkerInfo) => unknown): number => workers.filter(test).length;
  const shares = workers.map(({ description, host, connected }) => ({
    labels: { worker: description!.id, host: description!.host },
    ...hostShares(connected ? host : undefined),
  }));
  const byWorker = (field: keyof HostShares): Sample[] =>
    shares.flatMap(({ labels, [field]: value }) => (value === undefined ? [] : { labels, value }));
  const releases = new Map<string, number>();
  for (const { hearthVersion } of workers.map(({ description }) => description!))
    releases.set(hearthVersion, (releases.get(hearthVersion) ?? 0) + 1);
  const troubles = {
    cordoned: count(({ cordon }) => cordon),
    disconnected: count(({ connected }) => !connected),
    excluded: count(({ exclusion }) => exclusion),
    no_space: count(({ noSpace }) => noSpace),
    disk_failing: count(({ host }) => failingDisks(host).length > 0),
  };
  return [
    gauge('master_worker_cpu_busy_ratio', "How busy a worker's host is.", byWorker('cpu')),
    gauge('master_worker_memory_used_ratio', "Its host's memory in use.", byWorker('memory')),
    gauge('master_worker_disk_used_ratio', 'How full its fullest disk is.', byWorker('disk')),
    gauge('master_workers_by_release', 'Live workers by Hearth release.', by('release', releases)),
    gauge(
      'master_workers_by_condition',
      'Live workers in a condition that needs an eye.',
      by('condition', Object.entries(troubles)),
    ),
  ];
}

export function capacityMetrics(capacity: Capacity): Metric[] {
  const { lacking, spare } = capacityJson(capacity);
  const byLabel = Object.entries(lacking.byLabel);
  return [
    gauge('master_lacking_cores', 'Cores that more workers would supply.', lacking.cores),
    gauge(
      'master_lacking_memory_bytes',
      'The memory that goes with them.',
      lacking.memoryMib * MIB,
    ),
    gauge(
      'master_lacking_devices',
      'The devices that go with them.',
      by('device', Object.entries(lacking.devices)),
    ),
    gauge(
      'master_lacking_labelled_cores',
      'Those cores that must be on workers with these labels.',
      by(
        'labels',
        byLabel.map(([labels, { cores }]) => [labels, cores]),
      ),
    ),
    gauge('master_workers_spare', 'Workers that could go at no cost.', spare.length),
  ];
}

/** The series for the others is always there, so that a sum over any state has a value from the start. */
export function endMetrics(counts: Iterable<EndCount>): Metric {
  const samples = [{ user: OTHERS, queue: OTHERS, byState: {} }, ...counts].flatMap(
    ({ user, queue, byState }: EndCount) =>
      ENDS.map((state) => ({
        labels: { state: stateName(state), user, queue },
        value: byState[state] ?? 0,
      })),
  );
  return counter('master_applications_ended_total', 'Applications that have ended.', samples);
}

/** The largest keep their names. Samples with equal labels are added up when they are rendered. */
function by(label: string, values: Iterable<[string, number]>): Sample[] {
  return [...values]
    .sort((a, b) => b[1] - a[1])
    .map(([name, value], rank) => ({
      labels: { [label]: rank < MAX_NAMES ? name : OTHERS },
      value,
    }));
}
