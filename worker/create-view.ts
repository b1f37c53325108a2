import { stateName } from '../common/format.js';
import { counter, gauge, type Metric } from '../common/metrics.js';
import { masterUrl } from '../common/net/address.js';
import type { Resources } from '../proto/gen/hearth/v1/resources.js';
import type { WorkerDescription } from '../proto/gen/hearth/v1/worker.js';
import { isExecutor } from './core/child-id.js';
import { hostMetrics } from './host-metrics.js';
import type { Spares } from './spares/spares.js';
import type { WorkerNode } from './worker-node.js';
import type { ChildView, WorkerSnapshot, WorkerView } from './worker-view.js';

const MIB = 1024 * 1024;

export function createView(
  description: WorkerDescription,
  node: WorkerNode,
  spares?: Spares,
): WorkerView {
  const { links, children, core, disks } = node;
  const snapshot = (): WorkerSnapshot => {
    const { leader } = links;
    const live = children.live();
    return {
      description,
      masterUrls: links.masters.map(masterUrl),
      master: leader && { url: leader.masterUrl, webUiUrl: leader.masterWebUiUrl },
      draining: core.draining,
      cordoned: core.cordoned,
      host: node.hostUse(),
      used: heldBy(live),
      live,
      finished: children.finished(),
    };
  };
  return {
    snapshot,
    readLog: (query) => children.readLog(query),
    metrics: () => [
      ...gaugesOf(snapshot()),
      ...(spares?.metrics() ?? []),
      ...hostMetrics(node.hostUse(), description.hearthVersion),
      gauge('worker_cordoned', '1 while this worker is cordoned.', Number(core.cordoned)),
      gauge(
        'worker_no_space',
        '1 while it takes no new work for lack of disk space.',
        Number(disks.noSpace !== undefined),
      ),
      counter(
        'worker_log_bytes_dropped_total',
        "Older output that was cut from children's logs.",
        disks.cutter.droppedBytes,
      ),
      counter(
        'worker_children_ended_total',
        'Executors and drivers that have ended, by their last state.',
        [...children.endCounts].map(([state, value]) => ({
          labels: { state: stateName(state) },
          value,
        })),
      ),
    ],
  };
}

function sum(live: ChildView[], amount: (child: ChildView) => number | undefined): number {
  return live.reduce((total, child) => total + (amount(child) ?? 0), 0);
}

function heldBy(live: ChildView[]): Resources {
  const devices = new Map<string, string[]>();
  for (const { name, addresses } of live.flatMap(({ spec }) => spec.resources?.custom ?? []))
    devices.set(name, [...(devices.get(name) ?? []), ...addresses]);
  return {
    cores: sum(live, ({ spec }) => spec.resources?.cores),
    memoryMib: sum(live, ({ spec }) => spec.resources?.memoryMib),
    custom: [...devices].map(([name, addresses]) => ({ name, addresses })),
  };
}

function gaugesOf({ description, master, draining, used, live }: WorkerSnapshot): Metric[] {
  const { cores, memoryMib } = description.capacity!;
  const executors = live.filter(({ spec }) => isExecutor(spec.id!)).length;
  return [
    gauge(
      'worker_connected',
      '1 while this worker follows a master.',
      Number(master !== undefined),
    ),
    gauge('worker_draining', '1 while this worker drains.', Number(draining)),
    gauge('worker_cores', 'Cores that this worker offers.', cores),
    gauge('worker_cores_used', 'Cores that its children hold.', used.cores),
    gauge('worker_memory_bytes', 'Memory that this worker offers.', memoryMib * MIB),
    gauge('worker_memory_used_bytes', 'Memory that its children hold.', used.memoryMib * MIB),
    gauge('worker_executors', 'Live executors.', executors),
    gauge('worker_drivers', 'Live cluster-mode drivers.', live.length - executors),
    gauge(
      'worker_children_resident_bytes',
      'Resident memory of all children.',
      sum(live, ({ usage }) => usage?.residentBytes),
    ),
    gauge(
      'worker_children_cpu_cores',
      'Cores that all children keep busy.',
      sum(live, ({ usage }) => usage?.cpuCores),
    ),
  ];
}
