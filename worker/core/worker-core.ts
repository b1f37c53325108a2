import {
  type ChildId,
  ChildReport,
  type ChildSpec,
  ChildState,
} from '../../proto/gen/hearth/v1/child.js';
import { Cordon } from '../../proto/gen/hearth/v1/host.js';
import type {
  Drain,
  WorkerAccepted,
  WorkerCommand,
  WorkerDescription,
  WorkerMessage,
} from '../../proto/gen/hearth/v1/worker.js';
import { isExecutor, isLive } from './child-id.js';
import { ChildTable } from './child-table.js';
import type { DurableState, LinkId, RestoredState, WorkerEffect, WorkerEvent } from './protocol.js';

interface Application {
  ended: boolean;
  hasBlocks: boolean;
}

const FRESH: RestoredState = { highestEpoch: 0, draining: false, children: [], applicationIds: [] };

/** The worker's side of the protocol: an event and the time go in, effects come out. */
export class WorkerCore {
  private readonly children = new ChildTable();
  private readonly applications = new Map<string, Application>();
  /** The links whose registration awaits an answer. */
  private readonly candidates = new Map<LinkId, { toldOfDrain: boolean }>();
  private durable: DurableState;
  private leader: LinkId | undefined;
  private hasShuffleService = false;
  private noSpace: string | undefined;
  private phase: 'serving' | 'leaving' | 'left' = 'serving';
  private effects: WorkerEffect[] = [];
  private nowMs = 0;

  constructor(
    private readonly description: WorkerDescription,
    { children, applicationIds, ...durable }: RestoredState = FRESH,
  ) {
    this.durable = durable;
    for (const report of children) this.children.set(report);
    for (const id of applicationIds) this.applications.set(id, { ended: false, hasBlocks: true });
  }

  get draining(): boolean {
    return this.durable.draining;
  }

  get cordoned(): boolean {
    return this.durable.cordon?.on ?? false;
  }

  /** The applications whose ended executors have left files that a shuffle service can serve. */
  applicationsWithBlocks(): string[] {
    return [...this.applications].flatMap(([id, { hasBlocks }]) => (hasBlocks ? id : []));
  }

  handle(event: WorkerEvent, nowMs: number): WorkerEffect[] {
    if (this.phase === 'left') return [];
    this.effects = [];
    this.nowMs = nowMs;
    this.apply(event);
    if (this.isDrained()) this.beginLeaving();
    if (this.phase === 'leaving' && this.children.live().length === 0) this.finishLeaving();
    return this.effects;
  }

  private apply(event: WorkerEvent): void {
    switch (event.kind) {
      case 'started':
      case 'wake':
        return this.wakeAtDeadline();
      case 'link-opened':
        return this.register(event.link);
      case 'link-closed':
        return this.forgetLink(event.link);
      case 'command':
        return this.receive(event.link, event.command);
      case 'child-changed':
        return this.childChanged(event.report, event.leftBlocks ?? false);
      case 'shuffle-service':
        this.hasShuffleService = event.present;
        return;
      case 'disk-space':
        this.noSpace = event.noSpace;
        return;
      case 'drain-signal':
        if (!this.draining) this.drain({ undo: false });
        return this.send({ $case: 'drain', value: this.currentDrain()! });
      case 'leave':
        return this.beginLeaving();
    }
  }

  private register(link: LinkId): void {
    this.candidates.set(link, { toldOfDrain: this.draining });
    const value = {
      worker: this.description,
      children: this.children.all(),
      applicationIds: [...this.applications.keys()],
      highestEpoch: this.durable.highestEpoch,
      drain: this.currentDrain(),
      hasShuffleService: this.hasShuffleService,
      noSpace: this.noSpace,
      cordon: this.durable.cordon ?? Cordon.create(),
    };
    this.effects.push({ kind: 'send', link, message: { kind: { $case: 'register', value } } });
  }

  private receive(link: LinkId, { epoch, kind }: WorkerCommand): void {
    if (link !== this.leader && !this.candidates.has(link)) return;
    if (kind?.$case === 'notLeader')
      return this.drop(link, 'it is a standby', kind.value.leaderUrl);
    const { highestEpoch } = this.durable;
    if (epoch < highestEpoch)
      return this.drop(link, `its epoch ${epoch} is older than epoch ${highestEpoch}`);
    if (kind?.$case === 'refused') return this.giveUp(kind.value.message);
    if (kind?.$case !== 'accepted' && link !== this.leader) return;
    if (epoch > highestEpoch) this.store({ ...this.durable, highestEpoch: epoch });

    switch (kind?.$case) {
      case 'accepted':
        return this.follow(link, kind.value);
      case 'launch':
        return this.launch(kind.value);
      case 'kill':
        return this.kill(kind.value);
      case 'acknowledge':
        if (this.children.acknowledge(kind.value))
          this.effects.push({ kind: 'forget-child', id: kind.value });
        return;
      case 'applicationEnded':
        return this.endApplication(kind.value);
      case 'drain':
        return this.drain(kind.value);
      case 'cordon':
        return this.store({ ...this.durable, cordon: kind.value });
      case 'readLog':
        this.effects.push({ kind: 'read-log', link, request: kind.value });
    }
  }

  private follow(link: LinkId, accepted: WorkerAccepted): void {
    const candidate = this.candidates.get(link);
    if (!candidate) return;
    this.candidates.delete(link);
    this.leader = link;
    this.children.forgetEnds();
    this.effects.push({ kind: 'follow', link, accepted });
    // Any of this may have changed since the registration was sent.
    for (const report of this.children.all()) this.report(report);
    // Never twice, as a repeat could cross the master's undo.
    if (this.draining && !candidate.toldOfDrain)
      this.send({ $case: 'drain', value: this.currentDrain()! });
  }

  private drop(link: LinkId, reason: string, leaderUrl?: string): void {
    this.forgetLink(link);
    this.effects.push({ kind: 'drop', link, reason, leaderUrl: leaderUrl || undefined });
  }

  private forgetLink(link: LinkId): void {
    this.candidates.delete(link);
    if (this.leader === link) this.leader = undefined;
  }

  /** Obeyed while draining too: the master chose this worker before it knew. */
  private launch(spec: ChildSpec): void {
    const { id, resources, profileId } = spec;
    if (!id || this.phase !== 'serving') return;
    const known = this.children.find(id);
    if (known) return this.report(known);
    // A master that planned from a registration without this child would oversubscribe the worker.
    for (const link of this.candidates.keys()) this.drop(link, 'the registration is out of date');
    this.children.set(
      ChildReport.create({ id, resources, profileId, state: ChildState.LAUNCHING }),
    );
    if (isExecutor(id) && !this.applications.has(id.ownerId))
      this.applications.set(id.ownerId, { ended: false, hasBlocks: false });
    this.effects.push({ kind: 'start-child', spec });
  }

  private kill(id: ChildId): void {
    const known = this.children.find(id);
    if (known && isLive(known)) {
      this.effects.push({ kind: 'stop-child', id, as: 'killed' });
      return;
    }
    const report = known ?? ChildReport.create({ id, state: ChildState.KILLED });
    if (!known) this.children.rememberEnd(report);
    this.report(report);
  }

  private childChanged(report: ChildReport, leftBlocks: boolean): void {
    const { ownerId } = report.id!;
    this.children.set(report);
    this.report(report);
    const application = this.applications.get(ownerId);
    if (application && leftBlocks) application.hasBlocks = true;
    if (application?.ended) this.removeIfIdle(ownerId);
  }

  private endApplication(id: string): void {
    this.children.forgetEnds(id);
    const application = this.applications.get(id);
    if (!application) return;
    application.ended = true;
    for (const child of this.executorsOf(id)) this.kill(child.id!);
    this.removeIfIdle(id);
  }

  private removeIfIdle(applicationId: string): void {
    if (this.executorsOf(applicationId).length > 0) return;
    this.applications.delete(applicationId);
    this.effects.push({ kind: 'remove-application', applicationId });
  }

  private executorsOf(applicationId: string): ChildReport[] {
    return this.children
      .live()
      .filter(({ id }) => isExecutor(id!) && id!.ownerId === applicationId);
  }

  /** A drain without a deadline keeps the one that is set, so that repeating it loses nothing. */
  private drain({ undo, deadlineInMs }: Drain): void {
    const deadlineAtMs =
      deadlineInMs === undefined ? this.durable.drainDeadlineAtMs : this.nowMs + deadlineInMs;
    this.store({
      ...this.durable,
      draining: !undo,
      drainDeadlineAtMs: undo ? undefined : deadlineAtMs,
    });
    this.wakeAtDeadline();
  }

  private wakeAtDeadline(): void {
    const atMs = this.durable.drainDeadlineAtMs;
    if (atMs !== undefined && atMs > this.nowMs)
      this.effects.push({ kind: 'wake', inMs: atMs - this.nowMs });
  }

  private currentDrain(): Drain | undefined {
    const { draining, drainDeadlineAtMs: atMs } = this.durable;
    const deadlineInMs = atMs === undefined ? undefined : Math.max(0, atMs - this.nowMs);
    return draining ? { undo: false, deadlineInMs } : undefined;
  }

  private isDrained(): boolean {
    if (!this.draining) return false;
    if (this.nowMs >= (this.durable.drainDeadlineAtMs ?? Infinity)) return true;
    const servesBlocks =
      this.hasShuffleService && [...this.applications.values()].some((each) => each.hasBlocks);
    // An end that no master has stored is still needed: it may be a driver's exit code.
    return this.children.all().length === 0 && !servesBlocks;
  }

  /** The cause is a mistake in its settings, so its children wait for a worker without it. */
  private giveUp(refusal: string): void {
    if (this.phase !== 'serving') return;
    this.phase = 'left';
    this.effects.push({ kind: 'exit', error: refusal });
  }

  private beginLeaving(): void {
    if (this.phase !== 'serving') return;
    this.phase = 'leaving';
    // Said first, so that drivers do not blame their tasks for the executors that now end.
    if (this.children.live().length > 0) this.send({ $case: 'stopping', value: {} });
    for (const { id } of this.children.live())
      this.effects.push({ kind: 'stop-child', id: id!, as: 'lost' });
  }

  private finishLeaving(): void {
    this.phase = 'left';
    if (this.draining)
      this.store({ ...this.durable, draining: false, drainDeadlineAtMs: undefined });
    for (const report of this.children.all()) this.report(report);
    this.send({ $case: 'leave', value: {} });
    this.effects.push({ kind: 'exit' });
  }

  private report(report: ChildReport): void {
    // Held back until the goodbye, or the master would refill the room that they free.
    if (this.phase !== 'leaving') this.send({ $case: 'report', value: report });
  }

  private send(kind: WorkerMessage['kind']): void {
    if (this.leader !== undefined)
      this.effects.push({ kind: 'send', link: this.leader, message: { kind } });
  }

  private store(state: DurableState): void {
    this.durable = state;
    this.effects.push({ kind: 'store', state });
  }
}
