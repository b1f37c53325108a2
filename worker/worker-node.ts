import { MAX_TIMER_MS } from '../common/config/value-types.js';
import { messageOf } from '../common/errors.js';
import { type Address, formatAddress } from '../common/net/address.js';
import type { HostUse } from '../proto/gen/hearth/v1/host.js';
import type { LogReply, LogRequest, WorkerDescription } from '../proto/gen/hearth/v1/worker.js';
import type { WorkerRecord } from '../proto/gen/hearth/v1/worker_record.js';
import type { ChildContext } from './children/child.js';
import { Children } from './children/children.js';
import { isLive } from './core/child-id.js';
import type { DurableState, LinkId, WorkerEffect, WorkerEvent } from './core/protocol.js';
import { WorkerCore } from './core/worker-core.js';
import { DiskWatch } from './disk/disk-watch.js';
import { EndedFolders } from './disk/ended-folders.js';
import { unlessFailing } from './disk/files.js';
import type { Scratch } from './disk/scratch.js';
import { Sweeper } from './disk/sweeper.js';
import { HostMeter } from './host-meter.js';
import type { EmbeddedShuffleService } from './host-shuffle-service.js';
import { MasterLinks } from './master-links.js';
import { startUpkeep } from './upkeep.js';

export interface NodeParts extends Omit<
  ChildContext,
  'masterUrl' | 'leaderAddress' | 'checkSpace'
> {
  scratch: Scratch;
  masters: Address[];
  description: WorkerDescription;
  identity: WorkerRecord;
  embeddedShuffleService?: EmbeddedShuffleService;
}

const SERVICE_RESTART_MS = 30_000;

/** Feeds the core with events, and carries out its effects. */
export class WorkerNode {
  readonly links: MasterLinks;
  readonly children: Children;
  readonly core: WorkerCore;
  readonly disks: DiskWatch;
  /** Resolves with an exit code once the worker has left the cluster. */
  readonly left: Promise<number>;
  private readonly sweeper: Sweeper;
  private readonly hostMeter = new HostMeter();
  private readonly records;
  private readonly queue: WorkerEvent[] = [];
  private resolveLeft!: (exitCode: number) => void;
  private wakeTimer: NodeJS.Timeout | undefined;
  private absenceTimer: NodeJS.Timeout | undefined;
  private stopUpkeep: (() => void) | undefined;

  constructor(private readonly parts: NodeParts) {
    const { settings, security, log, state, identity, masters } = parts;
    this.left = new Promise((resolve) => (this.resolveLeft = resolve));
    this.records = state.readChildren();
    this.core = new WorkerCore(parts.description, {
      highestEpoch: identity.highestEpoch,
      draining: identity.draining,
      drainDeadlineAtMs: identity.drainDeadlineAtMs,
      cordon: identity.cordon,
      children: this.records.map((record) => record.report!),
      applicationIds: parts.scratch.applicationIds(),
    });
    this.links = new MasterLinks({
      masters,
      workerTimeoutMs: settings.get('spark.worker.timeout'),
      security,
      log,
      dispatch: (event) => this.dispatch(event),
      heartbeat: () => ({
        usage: this.children.sampleUsage(),
        hasShuffleService: parts.shuffleService.present,
        noSpace: this.disks.noSpace,
        host: this.hostUse(),
        keptOutput: { applicationIds: this.core.applicationsWithBlocks() },
        embeddedShuffleService: parts.embeddedShuffleService && {
          applicationIds: parts.embeddedShuffleService.applicationIds(),
        },
      }),
      isBusy: () => this.children.liveCount > 0,
    });
    const context = {
      ...parts,
      masterUrl: () => `spark://${this.links.masters.map(formatAddress).join(',')}`,
      leaderAddress: () => this.links.leader?.address,
      masterProxyUrl: () => this.links.leader?.proxyUrl,
      checkSpace: () => this.disks.check(),
    };
    this.children = new Children(context, (report, leftBlocks) =>
      this.dispatch({ kind: 'child-changed', report, leftBlocks }),
    );
    const folders = new EndedFolders(parts.workDir, settings, log, () => this.children.liveIds());
    const unrolled = (): string[] => this.children.unrolledFolders();
    this.sweeper = new Sweeper(folders, settings, log);
    this.disks = new DiskWatch({ ...parts, folders, unrolled }, () => {
      this.dispatch({ kind: 'disk-space', noSpace: this.disks.noSpace });
      this.links.beat();
    });
  }

  async start(): Promise<void> {
    const { shuffleService, scratch } = this.parts;
    this.storeIdentity();
    this.parts.limits?.sweep(this.records.flatMap((record) => record.cgroupFolders));
    this.stopUpkeep = startUpkeep(this.parts, this.children);
    // Events wait until every child is adopted, as any of them may lead to stopping them all.
    this.queue.push(
      { kind: 'shuffle-service', present: shuffleService.present },
      { kind: 'started' },
    );
    for (const record of this.records.splice(0)) this.children.adopt(record);
    this.drainQueue();
    shuffleService.watch((present) => this.noteShuffleService(present));
    this.parts.embeddedShuffleService?.onNewApplication(() => this.links.beat());
    await this.disks.start();
    this.links.start();
    this.sweeper.start();
    void this.children.history.resume();
    void scratch.emptyTrash();
  }

  hostUse(): HostUse {
    return { ...this.hostMeter.measure(), disks: this.disks.meter.report() };
  }

  dispatch(event: WorkerEvent): void {
    if (this.queue.push(event) === 1) this.drainQueue();
  }

  async stop(intent: 'leave' | 'restart'): Promise<void> {
    const isLeaving = intent === 'leave';
    if (isLeaving) {
      this.dispatch({ kind: 'leave' });
      await this.left;
    }
    const wasHeard = this.links.leader !== undefined;
    await this.links.close(isLeaving);
    await this.children.history.stop(isLeaving);
    if (isLeaving) await this.clearUp(wasHeard);
    clearTimeout(this.wakeTimer);
    this.stopUpkeep?.();
    this.disks.stop();
    this.sweeper.stop();
  }

  /** Ends that no master has heard of stay on record, for the next start to report. */
  private async clearUp(wasHeard: boolean): Promise<void> {
    const { state, scratch, shuffleService, identity } = this.parts;
    const records = (wasHeard && unlessFailing(() => state.readChildren())) || [];
    for (const { report } of records) if (!isLive(report!)) this.children.forget(report!.id!);
    await Promise.all(
      scratch
        .applicationIds()
        .map((id) => shuffleService.removeApplication(id, identity.scratchName)),
    );
    await scratch.removeAll();
  }

  /** One event at a time, though carrying out an effect may raise another. */
  private drainQueue(): void {
    while (this.queue.length > 0) {
      for (const effect of this.core.handle(this.queue[0]!, Date.now())) this.carryOut(effect);
      this.queue.shift();
    }
  }

  private carryOut(effect: WorkerEffect): void {
    switch (effect.kind) {
      case 'store':
        return this.store(effect.state);
      case 'send':
        return this.links.send(effect.link, effect.message);
      case 'follow':
        if (this.core.cordoned && !effect.accepted.honoursCordons)
          this.parts.log.warn('this worker is cordoned, but its master is too old to honour that');
        this.links.follow(effect.link, effect.accepted);
        // The master has yet to hear how the host is doing.
        return this.links.beat();
      case 'drop':
        return this.links.drop(effect.link, effect.reason, effect.leaderUrl);
      case 'start-child':
        return this.children.start(effect.spec);
      case 'stop-child':
        return this.children.stop(effect.id, effect.as);
      case 'forget-child':
        this.children.forget(effect.id);
        this.disks.childEnded();
        return void this.sweeper.count(effect.id);
      case 'remove-application':
        void this.parts.shuffleService.removeApplication(effect.applicationId);
        return void this.parts.scratch.removeApplication(effect.applicationId);
      case 'read-log':
        return void this.answerLogRequest(effect.link, effect.request);
      case 'wake':
        clearTimeout(this.wakeTimer);
        this.wakeTimer = setTimeout(
          () => this.dispatch({ kind: 'wake' }),
          Math.min(MAX_TIMER_MS, effect.inMs),
        );
        return;
      case 'exit':
        if (effect.error) this.parts.log.fatal(`the master refused this worker: ${effect.error}`);
        return this.resolveLeft(effect.error ? 1 : 0);
    }
  }

  private store({ highestEpoch, draining, drainDeadlineAtMs, cordon }: DurableState): void {
    const { identity, log } = this.parts;
    if (draining !== identity.draining) log.info(draining ? 'draining' : 'no longer draining');
    if (cordon !== identity.cordon) log.info(cordon?.on ? 'cordoned' : 'not cordoned');
    Object.assign(identity, { highestEpoch, draining, drainDeadlineAtMs, cordon });
    this.storeIdentity();
  }

  private storeIdentity(): void {
    const { identity, state, unsaved } = this.parts;
    unsaved.attempt("the worker's own record", () => state.writeWorker(identity));
  }

  /** A draining worker deletes map output that nobody serves, so it first waits out a restart. */
  private noteShuffleService(present: boolean): void {
    const tell = (): void => this.dispatch({ kind: 'shuffle-service', present });
    clearTimeout(this.absenceTimer);
    if (present || !this.core.draining) tell();
    else this.absenceTimer = setTimeout(tell, SERVICE_RESTART_MS).unref();
    this.links.beat();
  }

  private async answerLogRequest(link: LinkId, { requestId, query }: LogRequest): Promise<void> {
    const value: LogReply = await this.children.readLog(query!).then(
      (chunk) => ({ requestId, chunk, error: '' }),
      (error: unknown) => ({ requestId, chunk: undefined, error: messageOf(error) }),
    );
    this.links.send(link, { kind: { $case: 'logReply', value } });
  }
}
