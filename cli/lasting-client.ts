import { setTimeout as delay } from 'node:timers/promises';
import type { Settings } from '../common/config/settings.js';
import { isUnavailable } from '../common/rpc/client.js';
import { ExecutorState } from '../proto/gen/hearth/v1/application.js';
import type { ChildId, LogChunk, LogQuery } from '../proto/gen/hearth/v1/child.js';
import type {
  ApplicationDetail,
  ClusterStatus,
  DriverInfo,
} from '../proto/gen/hearth/v1/cluster.js';
import type { HistoryPage, HistoryQuery } from '../proto/gen/hearth/v1/history.js';
import { Leader } from './submit/cluster-mode-leader.js';

const RETRY_MS = 500;

/** What following a log asks of a cluster, carried across the loss of a master or a worker's restart. */
export class LastingClient {
  private readonly readBefore = new Set<string>();

  private constructor(
    private readonly leader: Leader,
    /** How long to wait for a worker that holds a log. */
    private readonly patienceMs: number,
  ) {}

  static async connect(settings: Settings): Promise<LastingClient> {
    const leader = await Leader.connect(settings, (line) => console.error(`hearth: ${line}`));
    return new LastingClient(leader, settings.get('spark.hearth.submit.reconnectTimeout'));
  }

  getStatus(): Promise<ClusterStatus> {
    return this.leader.call((cluster) => cluster.getStatus({}));
  }

  /** A history that is down is not waited for. */
  async queryHistory(query: HistoryQuery): Promise<HistoryPage> {
    const answer = await this.leader.call((cluster) =>
      cluster.queryHistory(query).catch((error: Error) => error),
    );
    if (answer instanceof Error) throw answer;
    return answer;
  }

  getApplication(request: { id: string }): Promise<ApplicationDetail> {
    return this.leader.call((cluster) => cluster.getApplication(request));
  }

  getDriver(request: { id: string }): Promise<DriverInfo> {
    return this.leader.call((cluster) => cluster.getDriver(request));
  }

  /** A log that was out of reach from the start is not waited for. */
  async readLog(query: LogQuery): Promise<LogChunk> {
    const name = JSON.stringify(query.child);
    let giveUpAtMs: number | undefined;
    for (;;) {
      const answer = await this.leader.call((cluster) =>
        cluster.readLog(query).catch((error: Error) => error),
      );
      if (!(answer instanceof Error)) {
        this.readBefore.add(name);
        return answer;
      }
      if (!isUnavailable(answer) || !this.readBefore.has(name)) throw answer;
      // If it is the master that is away, this finds the next one.
      if (await this.wentWithItsWorker(query.child!)) throw answer;
      giveUpAtMs ??= Date.now() + this.patienceMs;
      if (Date.now() > giveUpAtMs) throw answer;
      await delay(RETRY_MS);
    }
  }

  private async wentWithItsWorker({ ownerId: id, executorId }: ChildId): Promise<boolean> {
    if (executorId === undefined) {
      const { endedAtMs, exitCode } = await this.getDriver({ id });
      return endedAtMs > 0 && exitCode === undefined;
    }
    const { executors } = await this.getApplication({ id });
    return executors.some((each) => each.id === executorId && each.state === ExecutorState.LOST);
  }
}
