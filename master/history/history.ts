import { localPath } from '../../common/config/local-path.js';
import { proxyUrlOf } from '../../common/config/proxy-url.js';
import { createRedactor, type Redactor } from '../../common/config/redaction.js';
import type { Settings } from '../../common/config/settings.js';
import { messageOf, UserError } from '../../common/errors.js';
import type { Reply, Request } from '../../common/http/route.js';
import type { Logger } from '../../common/log.js';
import { counter, gauge, type Metric } from '../../common/metrics.js';
import type { RpcServer } from '../../common/rpc/server.js';
import type { Caller, Security } from '../../common/security/security.js';
import type { LogChunk, LogQuery } from '../../proto/gen/hearth/v1/child.js';
import type { MasterInfo } from '../../proto/gen/hearth/v1/cluster.js';
import {
  type HistoryPage,
  type HistoryQuery,
  type UsageQuery,
  type UsageReport,
} from '../../proto/gen/hearth/v1/history.js';
import {
  HistoryServiceDefinition,
  type Shipment,
} from '../../proto/gen/hearth/v1/history_store.js';
import type { Advice } from '../../proto/gen/hearth/v1/usage.js';
import { childKey } from '../core/state/names.js';
import type { Leadership } from '../leadership.js';
import { adviceFor } from './advice.js';
import { checkShipment } from './check-shipment.js';
import { entryOf, type RecordedWork } from './entry.js';
import type { HistoryApi } from './history-api.js';
import { leaderPage } from './leader-page.js';
import { RecordQueue } from './record-queue.js';
import { StoreProcess } from './store-process.js';

const SWEEP_INTERVAL_MS = 600_000;

/** The master's side of the history. Loaded only if spark.hearth.history.dir is set. */
export class History implements HistoryApi {
  readonly directory: string;
  private readonly security: Security;
  private readonly log: Logger;
  private readonly isProxied: boolean;
  private readonly store: StoreProcess;
  private readonly queue: RecordQueue;
  private readonly redact: Redactor;
  private readonly sweepTimer: NodeJS.Timeout;
  private serial = 0;
  private refusedLogs = 0;
  private isSweeping = false;
  private sweepFailure: string | undefined;

  constructor(
    private readonly leadership: Pick<Leadership, 'core' | 'onChange'>,
    { settings, security, log }: { settings: Settings; security: Security; log: Logger },
  ) {
    this.security = security;
    this.log = log;
    this.isProxied = Boolean(proxyUrlOf(settings));
    const key = 'spark.hearth.history.dir';
    this.directory = localPath(settings.get(key)!, key);
    const options = {
      directory: this.directory,
      maxAgeMs: settings.get('spark.hearth.history.maxAge'),
      maxBytes: settings.get('spark.hearth.history.maxSize'),
    };
    this.store = new StoreProcess(options, (message) => this.noteSweepFailure(message));
    this.queue = new RecordQueue((record) => this.store.call('put', record), log);
    this.redact = createRedactor(settings);
    this.sweepTimer = setInterval(() => void this.sweep(), SWEEP_INTERVAL_MS).unref();
    leadership.onChange(() => void this.sweep());
  }

  serve(server: RpcServer): void {
    server.add(HistoryServiceDefinition, 'daemon', {
      shipLogs: (shipment) => this.receive(checkShipment(shipment)).then(() => ({})),
    });
  }

  /** Returns at once, and never throws: the leader calls it between other messages. */
  file(work: RecordedWork, epoch: number): void {
    try {
      this.queue.add({ work: this.redacted(work), epoch, serial: ++this.serial, revision: 0 });
    } catch (error) {
      this.queue.dropped++;
      this.log.error({ err: error }, 'could not file ended work in the history');
    }
  }

  async query(query: HistoryQuery, caller: Caller): Promise<HistoryPage> {
    return this.withOwnProblems(await this.store.ask('query', query, this.onlyOf(caller)));
  }

  async usage(query: UsageQuery, caller: Caller): Promise<UsageReport> {
    const endedAtMs = Date.now();
    const active = (this.leadership.core?.activeViews() ?? []).map((work) => ({
      ...entryOf(work),
      endedAtMs,
    }));
    return this.withOwnProblems(await this.store.ask('usage', query, active, this.onlyOf(caller)));
  }

  find(id: string): Promise<RecordedWork | undefined> {
    return this.store.ask('find', id);
  }

  advise(work: RecordedWork): Advice[] {
    return adviceFor(work, Date.now());
  }

  /** Undefined if no worker has shipped this log, or if it is past the limits. */
  async readLog(work: RecordedWork, query: LogQuery): Promise<LogChunk | undefined> {
    const { child, stream, maxBytes } = query;
    const { id, startedAtMs } = entryOf(work);
    const tail = await this.store.ask('readLog', { id, startedAtMs }, child!.executorId, stream);
    if (!tail) return undefined;
    if (tail.error)
      throw new UserError(
        `The worker of ${childKey(child!)} could not read its ${stream}: ${tail.error}`,
      );
    const totalBytes = tail.offset + tail.data.length;
    const length = maxBytes || tail.data.length;
    const offset = Math.max(tail.offset, Math.min(totalBytes, query.offset ?? totalBytes - length));
    const data = tail.data.subarray(offset - tail.offset, offset - tail.offset + length);
    return { data, offset, totalBytes, complete: true };
  }

  async leaderPage(own: MasterInfo, request: Request): Promise<Reply | undefined> {
    return this.isProxied ? undefined : leaderPage(own, request, this.security);
  }

  metrics(): Metric[] {
    const { queue, store, sweepFailure } = this;
    const isFailing = (queue.failure ?? sweepFailure) !== undefined || store.isHung;
    return [
      gauge(
        'master_history_failing',
        "1 while the history's disk fails or hangs.",
        Number(isFailing),
      ),
      gauge('master_history_records_waiting', 'Records that have yet to be written.', queue.size),
      counter('master_history_records_dropped_total', 'Records that were given up.', queue.dropped),
      counter(
        'master_history_logs_refused_total',
        'Times a worker was left with its logs.',
        this.refusedLogs,
      ),
    ];
  }

  async close(): Promise<void> {
    clearInterval(this.sweepTimer);
    await this.store.close();
    this.queue.close();
  }

  private async receive(shipment: Shipment): Promise<void> {
    const { core } = this.leadership;
    if (!core) throw new UserError('This master does not lead.', 'unavailable');
    const id = shipment.report!.id!.ownerId;
    const isClaimed = core.startOf(id) === shipment.ticket!.ownerStartedAtMs || this.queue.has(id);
    try {
      await this.store.ask('putLogs', shipment, isClaimed);
    } catch (error) {
      this.refusedLogs++;
      throw error;
    }
  }

  /** Only the leader removes anything. */
  private async sweep(): Promise<void> {
    if (!this.leadership.core || this.isSweeping) return;
    this.isSweeping = true;
    try {
      await this.store.call('sweep');
      this.sweepFailure = undefined;
    } catch (error) {
      this.noteSweepFailure(messageOf(error));
    }
    this.isSweeping = false;
  }

  private noteSweepFailure(message: string): void {
    if (this.sweepFailure === undefined) this.log.error(message);
    this.sweepFailure = message;
  }

  private onlyOf(caller: Caller): Caller | undefined {
    if (this.security.mayRead(caller, undefined)) return undefined;
    const { user, generation, isUser, holdsSecret } = caller;
    return { user, generation, isUser, holdsSecret };
  }

  private withOwnProblems<T extends { problems: string[] }>(answer: T): T {
    return { ...answer, problems: [...answer.problems, ...this.queue.problems()] };
  }

  /** A driver hides secrets by its own rules, which may be laxer than the master's. */
  private redacted(work: RecordedWork): RecordedWork {
    if (work.$case === 'driver') return work;
    const properties = work.value.properties.map((property) => ({
      ...property,
      value: this.redact(property.key, property.value),
    }));
    return { $case: 'application', value: { ...work.value, properties } };
  }
}
