import { setTimeout as delay } from 'node:timers/promises';
import { readQueues, usesGroups } from '../common/config/queues.js';
import type { Settings } from '../common/config/settings.js';
import { UserError } from '../common/errors.js';
import type { Logger } from '../common/log.js';
import type { MetricSource } from '../common/metrics.js';
import { hearthVersion } from '../common/package.js';
import type { MessageStream } from '../common/rpc/message-stream.js';
import type { Caller } from '../common/security/caller.js';
import { HostGroups } from '../common/security/host-groups.js';
import type { ApplicationEvent, ApplicationMessage } from '../proto/gen/hearth/v1/application.js';
import type { Capacity } from '../proto/gen/hearth/v1/capacity.js';
import type { LogChunk, LogQuery } from '../proto/gen/hearth/v1/child.js';
import type {
  ApplicationDetail,
  ClusterStatus,
  CordonWorkerRequest,
  CordonWorkerResponse,
  DriverDescription,
  DriverInfo,
  KillResponse,
  MasterInfo,
} from '../proto/gen/hearth/v1/cluster.js';
import type { Artifact } from '../proto/gen/hearth/v1/launch.js';
import type { NotLeader } from '../proto/gen/hearth/v1/leader.js';
import type { SparkInstallation } from '../proto/gen/hearth/v1/resources.js';
import type { QueueInfo } from '../proto/gen/hearth/v1/scheduling.js';
import type { Drain, WorkerCommand, WorkerMessage } from '../proto/gen/hearth/v1/worker.js';
import type { Groups, LinkId, MasterEvent, Replies, Request } from './core/events.js';
import type { History } from './history/history.js';
import { type KnownWork, lookUpWork, readKeptLog } from './known-work.js';
import type { Leadership } from './leadership.js';
import type { ClusterTotals, DetachedApplication, MasterApi, WorkerDetail } from './master-api.js';
import { masterMetrics } from './metrics.js';
import { withSparkScheduling } from './spark-scheduling.js';
import { afterLookUp } from './submitter-groups.js';
import { tidyReason } from './validation/hosts.js';
import { nameOf, ownApplication, ownDriver, ownerSeenBy, scoped } from './users/ownership.js';
import { Users } from './users/users.js';
import { checkApplicationMessage, checkDriver } from './validation/submissions.js';
import { checkDrain, checkLogQuery, checkWorkerMessage } from './validation/workers.js';

export interface MasterServiceOptions {
  leadership: Leadership;
  history?: History;
  /** The recovery backend's `durable`. */
  durable: boolean;
  leaderUrl(): string | undefined;
  /** Throws if one of a driver's files has not been uploaded. */
  claimArtifacts(artifacts: Artifact[], provenUser?: string): Promise<void>;
  /** The cluster's, from which those of users are derived. */
  secret?: string;
  auditMetrics?: MetricSource;
  settings: Settings;
  log: Logger;
}

interface Redirect {
  epoch: number;
  kind: { $case: 'notLeader'; value: NotLeader };
}

const ADMIN: Caller = { holdsSecret: true };

const NO_TOTALS: ClusterTotals = {
  workers: 0,
  aliveWorkers: 0,
  cores: 0,
  coresUsed: 0,
  memoryMib: 0,
  memoryUsedMib: 0,
  executors: 0,
  applications: 0,
  waitingApplications: 0,
  drivers: 0,
  waitingDrivers: 0,
};

/** The master as its gateways see it. Whatever comes in is checked here, whichever way it came. */
export class MasterService implements MasterApi {
  readonly users: Users;
  private readonly leadership: Leadership;
  private readonly facts: Pick<MasterInfo, 'recoveryMode' | 'hearthVersion' | 'startedAtMs'>;
  /**
   * An id is the second and a counter. With no store to keep the counter, a master gives none in the
   * second of its start, in which the one before it may have given the same.
   */
  private firstSecond: Promise<void> | undefined;
  /** Present if a queue or a rule names a group. */
  private readonly hostGroups: HostGroups | undefined;

  constructor(private readonly options: MasterServiceOptions) {
    this.leadership = options.leadership;
    this.users = new Users({
      ...options,
      leader: () => this.leader(),
      request: (request) => this.request(request),
    });
    this.facts = {
      recoveryMode: options.settings.get('spark.deploy.recoveryMode'),
      hearthVersion: hearthVersion(),
      startedAtMs: Date.now(),
    };
    if (usesGroups(readQueues(options.settings))) this.hostGroups = new HostGroups();
    if (!options.durable) this.firstSecond = this.waitOutSecond();
  }

  readonly metrics: MetricSource = () => [
    ...masterMetrics(this.leadership, this.totals(), this.queues()),
    ...(this.options.auditMetrics?.() ?? []),
    ...(this.history?.metrics() ?? []),
  ];

  info(): MasterInfo {
    const { identity, state, core } = this.leadership;
    const leaderUrl = this.leaderUrl();
    return { ...identity, ...this.facts, state, leaderUrl, epoch: core?.epoch ?? 0 };
  }

  status(): ClusterStatus {
    const { core } = this.leadership;
    return {
      master: this.info(),
      workers: core?.workers() ?? [],
      applications: core?.applications() ?? [],
      drivers: core?.drivers() ?? [],
      queues: this.queues(),
    };
  }

  queues(): QueueInfo[] {
    return this.leadership.core?.queues() ?? [];
  }

  totals(): ClusterTotals {
    return this.leadership.core?.totals() ?? NO_TOTALS;
  }

  application(id: string): ApplicationDetail | undefined {
    return this.leadership.core?.application(id);
  }

  driver(id: string): DriverInfo | undefined {
    return this.leadership.core?.driver(id);
  }

  worker(id: string): WorkerDetail | undefined {
    return this.leadership.core?.worker(id);
  }

  ownerOf(id: string, caller = ADMIN): string | undefined {
    const { core } = this.leadership;
    const description = core?.descriptionOf(id);
    return description ? ownerSeenBy(description, caller) : core?.ownerOf(id);
  }

  get history(): History | undefined {
    return this.options.history;
  }

  lookUp(id: string, caller: Caller): Promise<KnownWork | undefined> {
    return lookUpWork(this.leadership.core, this.history, id, caller);
  }

  installations(): SparkInstallation[] {
    return this.leadership.core?.installations() ?? [];
  }

  knownInstallations(): SparkInstallation[] {
    return this.leadership.core?.knownInstallations() ?? [];
  }

  detachedApplications(): DetachedApplication[] {
    const { role } = this.leadership;
    return role.kind === 'leading' ? role.core.detachedApplications() : [];
  }

  onStateChange(listener: () => void): void {
    this.leadership.onChange(listener);
  }

  attachWorker(stream: MessageStream<WorkerMessage, WorkerCommand>): void {
    this.attach(stream, (link, message) => {
      try {
        return { kind: 'worker-message', link, message: checkWorkerMessage(message) };
      } catch (error) {
        if (error instanceof UserError && message.kind?.$case === 'register') {
          const epoch = message.kind.value.highestEpoch;
          stream.send({ epoch, kind: { $case: 'refused', value: { message: error.message } } });
        }
        throw error;
      }
    });
  }

  attachApplication(
    stream: MessageStream<ApplicationMessage, ApplicationEvent>,
    caller = ADMIN,
  ): void {
    if (this.firstSecond)
      return void this.firstSecond.then(() => this.attachApplication(stream, caller));
    let groups: Groups | undefined;
    const lookUp = async (user: string): Promise<void> => {
      groups = await this.groupsOf(user, caller);
    };
    // A repeated registration asks for a receipt, which a rotation since the first must not refuse.
    let registration: ApplicationMessage | undefined;
    const settle = (message: ApplicationMessage): ApplicationMessage => {
      if (message.kind?.$case !== 'register') return message;
      if (registration) return registration;
      const value = ownApplication(this.leadership, message.kind.value, caller);
      return (registration = { kind: { $case: 'register', value } });
    };
    this.attach(this.hostGroups ? afterLookUp(stream, lookUp) : stream, (link, message) => ({
      kind: 'application-message',
      link,
      message: settle(checkApplicationMessage(message)),
      groups,
    }));
  }

  async submitDriver(description: DriverDescription, token = '', caller = ADMIN): Promise<string> {
    const driver = checkDriver(withSparkScheduling(description), token);
    await this.firstSecond;
    await this.leader();
    const groups = await this.groupsOf(driver.user, caller);
    await this.options.claimArtifacts(driver.launch!.artifacts, caller.user);
    // No wait may come between the look at the users and the core, or a removal could miss this driver.
    await this.leader();
    const owned = ownDriver(this.leadership, driver, caller);
    this.users.noteWork(owned);
    return this.request({
      kind: 'submit-driver',
      driver: owned,
      token: scoped(token, caller),
      groups,
    });
  }

  kill(id: string): Promise<KillResponse> {
    return this.request({ kind: 'kill', id });
  }

  async drain(worker: string, drain: Drain): Promise<string[]> {
    return this.request({ kind: 'drain', worker, drain: checkDrain(drain) });
  }

  cordon({ worker, undo, reason }: CordonWorkerRequest): Promise<CordonWorkerResponse> {
    return this.request({ kind: 'cordon', worker, on: !undo, reason: tidyReason(reason) });
  }

  async capacity(): Promise<Capacity> {
    while (this.leadership.role.kind !== 'leading') await this.leader();
    return this.leadership.role.core.capacity();
  }

  clearFinished(): Promise<void> {
    return this.request({ kind: 'clear-finished' });
  }

  async readLog(given: LogQuery): Promise<LogChunk> {
    const { history, leadership } = this;
    const query = checkLogQuery(given);
    const askWorker = (workerId?: string): Promise<LogChunk> =>
      this.request({ kind: 'read-log', query, workerId });
    return history ? readKeptLog(leadership.core, history, query, askWorker) : askWorker();
  }

  async loaded(): Promise<void> {
    if (!this.leadership.core) await this.leader();
  }

  private async groupsOf(claimed: string, caller: Caller): Promise<Groups> {
    const user = nameOf(this.leadership.users, caller, claimed);
    // A gateway's own groups are not those of the people whom it serves.
    const tokenGroups = user === caller.user ? (caller.groups ?? []) : [];
    return [...tokenGroups, ...((await this.hostGroups?.of(user)) ?? [])];
  }

  private async waitOutSecond(): Promise<void> {
    // A timer can fire a millisecond early.
    await delay(1002 - (this.facts.startedAtMs % 1000), undefined, { ref: false });
    this.firstSecond = undefined;
  }

  private leaderUrl(): string {
    const { role, identity } = this.leadership;
    if (role.kind !== 'standby') return identity.url;
    const url = this.options.leaderUrl();
    return url === undefined || url === identity.url ? '' : url;
  }

  private async leader(): Promise<void> {
    while (this.leadership.role.kind === 'loading') await this.leadership.role.done;
    const { role } = this.leadership;
    if (role.kind === 'stalled') throw role.error;
    if (role.kind === 'leading') return;
    const url = this.leaderUrl();
    const pointer = url ? `The leader is ${url}.` : 'No leader is elected yet.';
    throw new UserError(`This master is a standby. ${pointer}`, 'unavailable');
  }

  private async request<R extends Request>(request: R): Promise<Replies[R['kind']]> {
    const { role } = this.leadership;
    if (role.kind === 'leading') return role.leader.request(request);
    await this.leader();
    return this.request(request);
  }

  private attach<Incoming extends WorkerMessage | ApplicationMessage>(
    stream: MessageStream<Incoming, Redirect>,
    toEvent: (link: LinkId, message: Incoming) => MasterEvent,
  ): void {
    const { role } = this.leadership;
    if (role.kind === 'loading') return void role.done.then(() => this.attach(stream, toEvent));
    if (role.kind === 'leading') return role.leader.attach(stream, this.guard(stream, toEvent));
    stream.listen({ message: () => {}, closed: () => {} });
    if (role.kind === 'stalled') return stream.close(role.error);
    stream.send({ epoch: 0, kind: { $case: 'notLeader', value: { leaderUrl: this.leaderUrl() } } });
    stream.close();
  }

  /** Holds a stream to opening with a registration, and soon; and logs why one is dropped. */
  private guard<Incoming extends WorkerMessage | ApplicationMessage>(
    stream: MessageStream<Incoming, never>,
    toEvent: (link: LinkId, message: Incoming) => MasterEvent,
  ): typeof toEvent {
    const unregistered = (): UserError => new UserError('A stream must open with a registration.');
    let deadline: NodeJS.Timeout | undefined = setTimeout(
      () => stream.close(unregistered()),
      this.options.settings.get('spark.hearth.handshakeTimeout'),
    ).unref();
    return (link, message) => {
      try {
        if (deadline && message.kind?.$case !== 'register') throw unregistered();
        clearTimeout(deadline);
        deadline = undefined;
        return toEvent(link, message);
      } catch (error) {
        this.options.log.warn(`refused a message: ${(error as Error).message}`);
        throw error;
      }
    };
  }
}
