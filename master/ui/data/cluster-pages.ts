import { UserError } from '../../../common/errors.js';
import type { Request } from '../../../common/http/route.js';
import { capacityJson } from '../../../common/web/capacity-json.js';
import type {
  ApplicationInfo,
  ClusterStatus,
  DriverInfo,
} from '../../../proto/gen/hearth/v1/cluster.js';
import type { GatewayContext } from '../../gateways/gateway-context.js';
import type { MasterApi } from '../../master-api.js';
import { visibleStatus } from '../../visible-status.js';
import { type Listing, listRows, sorted } from '../listing.js';
import type {
  Overview,
  QueueList,
  Summary,
  WorkerData,
  WorkerMap,
  WorkerRow,
} from '../page-data.js';
import type { UsageSamples } from '../usage-samples.js';
import { briefly } from './briefly.js';
import { concernsOfWork, concernsOfWorkers, ranked } from './concerns.js';
import { activeFirst, APPLICATION_RULES, DRIVER_RULES, QUEUE_RULES } from './work-lists.js';
import { WORKER_RULES, workerMap, workerRow } from './worker-rows.js';

const LARGEST_SHOWN = 6;
const ENDED_SHOWN = 5;
const LABELS_SHOWN = 2;

/** The data of the pages that show the cluster as it is now. */
export class ClusterPages {
  private readonly master: MasterApi;
  private readonly status = briefly(() => this.master.status());
  private readonly workerRows = briefly(() =>
    sorted(this.status().workers.map(workerRow), (row) => row.host),
  );
  private readonly workerConcerns = briefly(() => concernsOfWorkers(this.workerRows()));
  private readonly capacity = briefly(() => capacitySummary(this.master));
  readonly map: () => WorkerMap = briefly(() => workerMap(this.workerRows()));

  constructor(
    private readonly context: GatewayContext,
    private readonly usage: UsageSamples,
  ) {
    this.master = context.master;
  }

  visible({ caller }: Request): ClusterStatus {
    return visibleStatus(this.status(), caller, this.context);
  }

  async summary(request: Request): Promise<Summary> {
    const capacity = await this.capacity();
    const visible = this.visible(request);
    const applications = activeFirst(visible.applications);
    const active = applications.filter((row) => !row.endedAtMs);
    return {
      master: this.master.info(),
      totals: this.master.totals(),
      usage: this.usage.read(),
      concerns: ranked(this.workerConcerns(), concernsOfWork(visible)),
      largest: sorted(active, (row) => row.cores, true).slice(0, LARGEST_SHOWN),
      capacity,
      ended: applications.slice(active.length, active.length + ENDED_SHOWN),
    };
  }

  overview(request: Request): Overview {
    const { master, workers, ...lists } = this.visible(request);
    return {
      master: master!,
      totals: this.master.totals(),
      usage: this.usage.read(),
      workers: workers.map(workerRow),
      ...lists,
    };
  }

  async applications(request: Request): Promise<Listing<ApplicationInfo>> {
    await this.master.loaded();
    return listRows(
      activeFirst(this.visible(request).applications),
      APPLICATION_RULES,
      request.query,
    );
  }

  async drivers(request: Request): Promise<Listing<DriverInfo>> {
    await this.master.loaded();
    return listRows(activeFirst(this.visible(request).drivers), DRIVER_RULES, request.query);
  }

  async queues(request: Request): Promise<QueueList> {
    await this.master.loaded();
    const { cores } = this.master.totals();
    return { ...listRows(this.status().queues, QUEUE_RULES, request.query), clusterCores: cores };
  }

  async workers(request: Request): Promise<Listing<WorkerRow>> {
    await this.master.loaded();
    return listRows(this.workerRows(), WORKER_RULES, request.query);
  }

  async worker(request: Request): Promise<WorkerData> {
    await this.master.loaded();
    const id = request.query.get('id') ?? '';
    const detail = this.master.worker(id);
    if (!detail)
      throw new UserError(
        `This master knows no worker "${id}". It forgets a worker some time after that has gone.`,
        'not-found',
      );
    const { info, children } = detail;
    return {
      worker: workerRow(info),
      host: info.host,
      lastHeartbeatMs: info.lastHeartbeatMs,
      children: children.filter(({ ownerId }) =>
        this.context.security.mayRead(request.caller, this.master.ownerOf(ownerId, request.caller)),
      ),
    };
  }
}

async function capacitySummary(master: MasterApi): Promise<Summary['capacity']> {
  try {
    const { lacking, spare } = capacityJson(await master.capacity());
    const { byLabel, bySize, ...totals } = lacking;
    const labels = Object.entries(byLabel)
      .map(([required, { cores }]): [string, number] => [required, cores])
      .sort(([, a], [, b]) => b - a)
      .slice(0, LABELS_SHOWN);
    return { lacking: totals, labels, spareWorkers: spare.length };
  } catch (error) {
    // A master that does not lead cannot tell, and the page says why.
    if (error instanceof UserError && error.kind === 'unavailable') return undefined;
    throw error;
  }
}
