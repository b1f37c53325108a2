import { failingDisks, hostShares } from '../../../common/host-use.js';
import { describeUnclaimed, workerStateName } from '../../../common/web/worker-state.js';
import { type WorkerInfo, WorkerState } from '../../../proto/gen/hearth/v1/cluster.js';
import type { ListRules } from '../listing.js';
import type { Health, MapCell, Percent, WorkerMap, WorkerRow } from '../page-data.js';

const MAX_MAPPED_WORKERS = 10_000;

const HEALTH: Record<string, Health> = {
  ALIVE: 'healthy',
  CORDONED: 'closed',
  DECOMMISSIONED: 'closed',
  DEAD: 'lost',
  DRAINED: 'left',
  STOPPED: 'left',
};

export function workerRow(worker: WorkerInfo): WorkerRow {
  const { id, host, port, capacity, installations, labels, hearthVersion } = worker.description!;
  const devices = capacity!.custom.map(({ name, addresses }) => {
    const used = worker.used?.custom.find((each) => each.name === name)?.addresses.length ?? 0;
    return `${name} ${used}/${addresses.length}`;
  });
  const state = shownState(worker);
  const use = hostShares(worker.host);
  const failing = failingDisks(worker.host);
  const unclaimed = describeUnclaimed(worker);
  return {
    id,
    host,
    port,
    state,
    health: unclaimed ? 'unwell' : (HEALTH[state] ?? 'unwell'),
    cores: capacity!.cores,
    coresUsed: worker.used?.cores ?? 0,
    memoryMib: capacity!.memoryMib,
    memoryUsedMib: worker.used?.memoryMib ?? 0,
    executors: worker.executors,
    offers: [...installations.map(({ version }) => `Spark ${version}`), ...devices, ...labels].join(
      ', ',
    ),
    labels,
    release: hearthVersion,
    hostCpu: percent(use.cpu),
    hostMemory: percent(use.memory),
    hostDisk: percent(use.disk),
    cordon: worker.cordon?.reason,
    failingDisks:
      failing.length > 0
        ? `The disk of ${failing.join(' and ')} fails, or does not answer.`
        : undefined,
    exclusion: worker.exclusion || undefined,
    noSpace: worker.noSpace,
    unclaimed,
    isGone: worker.state === WorkerState.DEAD,
  };
}

function shownState(worker: WorkerInfo): string {
  const { state, connected, exclusion, noSpace } = worker;
  if (state !== WorkerState.ALIVE) return workerStateName(worker);
  if (!connected) return 'DISCONNECTED';
  if (noSpace) return 'NO_SPACE';
  if (exclusion) return 'EXCLUDED';
  if (failingDisks(worker.host).length > 0) return 'DISK_FAILING';
  return worker.cordon ? 'CORDONED' : 'ALIVE';
}

export const WORKER_RULES: ListRules<WorkerRow> = {
  text: (row) => `${row.id} ${row.host}:${row.port} ${row.state} ${row.offers} ${row.release}`,
  sorts: {
    host: (row) => row.host,
    state: (row) => row.state,
    cores: (row) => row.coresUsed,
    memory: (row) => row.memoryUsedMib,
    executors: (row) => row.executors,
    cpu: (row) => row.hostCpu ?? -1,
    hostMemory: (row) => row.hostMemory ?? -1,
    disk: (row) => row.hostDisk ?? -1,
    release: (row) => row.release,
  },
  facets: {
    state: (row) => [
      row.state,
      row.unclaimed && 'UNCLAIMED',
      row.cordon !== undefined && row.state !== 'CORDONED' ? 'CORDONED' : undefined,
    ],
    health: (row) => [row.health],
    label: (row) => row.labels,
    release: (row) => [row.release],
  },
};

/** Workers that left on purpose are no part of the cluster's picture. */
export function workerMap(rows: WorkerRow[]): WorkerMap {
  const present = rows.filter((row) => row.health !== 'left');
  return {
    cells: present.slice(0, MAX_MAPPED_WORKERS).map(mapCell),
    omitted: Math.max(0, present.length - MAX_MAPPED_WORKERS),
  };
}

function mapCell(row: WorkerRow): MapCell {
  return [
    row.id,
    row.host,
    row.health,
    row.state,
    percent(row.coresUsed / Math.max(1, row.cores)),
    percent(row.memoryUsedMib / Math.max(1, row.memoryMib)),
    row.hostCpu,
    row.hostDisk,
  ];
}

/** 0 only for none, and 100 only for all. */
function percent(share: number | undefined): Percent {
  if (share === undefined || Number.isNaN(share)) return null;
  if (share >= 1) return 100;
  return share <= 0 ? 0 : Math.min(99, Math.max(1, Math.round(100 * share)));
}
