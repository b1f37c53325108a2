import { describeUnclaimed, workerStateName } from '../../common/web/worker-state.js';
import { type WorkerInfo, WorkerState } from '../../proto/gen/hearth/v1/cluster.js';
import type { MasterApi } from '../master-api.js';
import type { Overview, UsagePoint, WorkerRow } from './page-data.js';

const SAMPLE_INTERVAL_MS = 5000;
const KEPT_SAMPLES = 720;

/** The overview page's data, with the last hour of capacity and use. */
export class OverviewSource {
  private readonly usage: UsagePoint[] = [];
  private readonly timer = setInterval(() => this.sample(), SAMPLE_INTERVAL_MS).unref();

  constructor(private readonly master: MasterApi) {}

  read(): Overview {
    const { master, workers, applications, drivers, queues } = this.master.status();
    return {
      nowMs: Date.now(),
      master: master!,
      totals: this.master.totals(),
      usage: [...this.usage, this.usageNow()],
      workers: workers.map(workerRow),
      applications,
      drivers,
      queues,
    };
  }

  close(): void {
    clearInterval(this.timer);
  }

  private sample(): void {
    if (this.usage.push(this.usageNow()) > KEPT_SAMPLES) this.usage.shift();
  }

  private usageNow(): UsagePoint {
    const { cores, coresUsed, memoryMib, memoryUsedMib } = this.master.totals();
    return { atMs: Date.now(), cores, coresUsed, memoryMib, memoryUsedMib };
  }
}

function workerRow(worker: WorkerInfo): WorkerRow {
  const { id, capacity, installations, labels } = worker.description!;
  const devices = capacity!.custom.map(({ name, addresses }) => {
    const used = worker.used?.custom.find((each) => each.name === name)?.addresses.length ?? 0;
    return `${name} ${used}/${addresses.length}`;
  });
  return {
    id,
    state: shownState(worker),
    cores: capacity!.cores,
    coresUsed: worker.used?.cores ?? 0,
    memoryMib: capacity!.memoryMib,
    memoryUsedMib: worker.used?.memoryMib ?? 0,
    executors: worker.executors,
    offers: [...installations.map(({ version }) => `Spark ${version}`), ...devices, ...labels].join(
      ', ',
    ),
    exclusion: worker.exclusion || undefined,
    noSpace: worker.noSpace,
    unclaimed: describeUnclaimed(worker),
    isGone: worker.state === WorkerState.DEAD,
  };
}

function shownState(worker: WorkerInfo): string {
  const { state, connected, exclusion, noSpace } = worker;
  if (state !== WorkerState.ALIVE) return workerStateName(worker);
  if (!connected) return 'DISCONNECTED';
  if (noSpace) return 'NO_SPACE';
  return exclusion ? 'EXCLUDED' : 'ALIVE';
}
