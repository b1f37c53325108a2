import {
  ChildReport,
  type ChildSpec,
  ChildState,
  ProblemKind,
} from '../../proto/gen/hearth/v1/child.js';
import type { Resources } from '../../proto/gen/hearth/v1/resources.js';
import { WorkerDescription, WorkerMessage } from '../../proto/gen/hearth/v1/worker.js';
import { childName, isExecutor, isLive } from '../../worker/core/child-id.js';
import type { DurableState, WorkerEffect, WorkerEvent } from '../../worker/core/protocol.js';
import { WorkerCore } from '../../worker/core/worker-core.js';
import type { FromMaster } from './master-host.js';
import { Host } from './network.js';
import { MasterDialer } from './master-dialer.js';
import type { Surroundings } from './surroundings.js';

const TICKS_PER_HEARTBEAT = 3;

/** Runs the real core, over a disk and child processes that outlive it. */
export class WorkerHost extends Host {
  core: WorkerCore | undefined;
  /** The children's records, which here are also the truth about the processes. */
  readonly children = new Map<string, ChildReport>();
  readonly scratch = new Set<string>();
  brokenLaunches = 0;
  private durable: DurableState = { highestEpoch: 0, draining: false };
  private disks = 1;
  private dialer!: MasterDialer;

  constructor(
    name: string,
    private readonly world: Surroundings,
    readonly capacity: Resources,
    private readonly labels: string[],
  ) {
    super(name, world.time);
  }

  get id(): string {
    return `${this.name}-disk-${this.disks}`;
  }

  processes(): ChildReport[] {
    return [...this.children.values()].filter(isLive);
  }

  override crash(powerCut = false): void {
    super.crash(powerCut);
    this.core = undefined;
    if (powerCut)
      for (const { id } of this.processes())
        this.change(childName(id!), { state: ChildState.LOST });
  }

  /** The machine comes back empty, under its old address. */
  replace(): void {
    this.crash(true);
    this.children.clear();
    this.scratch.clear();
    this.durable = { highestEpoch: 0, draining: false };
    this.disks += 1;
  }

  /** A change in a live process, which the daemon hears of if it runs. */
  change(name: string, changes: Partial<ChildReport>): void {
    const before = this.children.get(name);
    if (!before || !isLive(before)) return;
    const report = { ...before, ...changes };
    this.children.set(name, report);
    this.world.safety.childChanged(this, report);
    this.signal({ kind: 'child-changed', report });
  }

  signal(event: WorkerEvent): void {
    if (this.up) this.run(() => this.handle(event));
  }

  protected started(): void {
    const description = WorkerDescription.create({
      id: this.id,
      host: this.name,
      port: 7078,
      capacity: this.capacity,
      labels: this.labels,
    });
    const restored = {
      ...this.durable,
      children: [...this.children.values()],
      applicationIds: [...this.scratch],
    };
    this.core = new WorkerCore(description, restored);
    this.dialer = new MasterDialer(this, this.world.network, this.world.masters, {
      opened: (link) => this.handle({ kind: 'link-opened', link }),
      closed: (link) => this.after(0, () => this.handle({ kind: 'link-closed', link })),
      message: (link, { command, term }: FromMaster<'send-worker'>) => {
        this.time.print?.(this.name, `from term ${term}`, command);
        const { id } = this;
        this.world.safety.commanded(id, term, this.handle({ kind: 'command', link, command }));
      },
    });
    this.handle({ kind: 'started' });
    if (this.up) this.tick(0);
  }

  private tick(count: number): void {
    this.dialer.tick();
    if (count % TICKS_PER_HEARTBEAT === 0) {
      const message = {
        kind: { $case: 'heartbeat', value: { usage: [], hasShuffleService: false } },
      };
      this.dialer.send(this.dialer.leader, { kind: 'worker-message', message });
    }
    this.after(this.time.between(800, 1000), () => this.tick(count + 1));
  }

  private handle(event: WorkerEvent): WorkerEffect[] {
    const effects = this.core?.handle(event, this.time.nowMs) ?? [];
    for (const effect of effects) this.perform(effect);
    return effects;
  }

  private perform(effect: WorkerEffect): unknown {
    switch (effect.kind) {
      case 'store':
        return (this.durable = effect.state);
      case 'send':
        return this.dialer.send(effect.link, {
          kind: 'worker-message',
          message: WorkerMessage.fromPartial(effect.message),
        });
      case 'follow':
        return this.dialer.follow(effect.link);
      case 'drop':
        return this.dialer.drop(effect.link);
      case 'start-child':
        return this.launch(effect.spec);
      case 'stop-child': {
        const state = effect.as === 'killed' ? ChildState.KILLED : ChildState.LOST;
        return this.after(this.time.between(1, 1500), () =>
          this.change(childName(effect.id), { state }),
        );
      }
      case 'forget-child':
        return this.children.delete(childName(effect.id));
      case 'remove-application':
        return this.scratch.delete(effect.applicationId);
      case 'wake':
        return this.after(effect.inMs, () => this.handle({ kind: 'wake' }));
      case 'exit':
        this.crash();
        return this.time.after(this.time.between(500, 10_000), () => this.start());
    }
  }

  private launch({ id, resources, profileId }: ChildSpec): void {
    const name = childName(id!);
    const report = ChildReport.create({ id, resources, profileId, state: ChildState.LAUNCHING });
    this.children.set(name, report);
    if (isExecutor(id!)) this.scratch.add(id!.ownerId);
    this.world.safety.childChanged(this, report);
    const problem = { kind: ProblemKind.WORKER_BROKEN, message: 'Its disk failed.' };
    const outcome =
      this.brokenLaunches > 0
        ? { state: ChildState.LAUNCH_FAILED, problem }
        : { state: ChildState.RUNNING, pid: 1 };
    this.brokenLaunches = Math.max(0, this.brokenLaunches - 1);
    this.time.after(
      this.time.between(1, 600),
      () => this.children.get(name) === report && this.change(name, outcome),
    );
  }
}
