import { DRIVER_DISCONNECTED } from '../../master/core/rules/explain/explainer.js';
import {
  ApplicationMessage,
  type ExecutorInfo,
  ExecutorState,
} from '../../proto/gen/hearth/v1/application.js';
import type { FromMaster } from './master-host.js';
import { Host } from './network.js';
import { MasterDialer } from './master-dialer.js';
import { EXECUTOR_MEMORY_MIB, PASSING_QUEUE, type Wishes } from './queues.js';
import type { Surroundings } from './surroundings.js';
import { check } from './timeline.js';

/**
 * Sets its own target as Spark's does, reports demand as Hearth's does, or takes all that there is.
 * One that churns takes all too, and gives up its oldest executor every second.
 */
export type Appetite = 'targets' | 'demand' | 'greedy' | 'churning';

const LIVE: ExecutorState[] = [
  ExecutorState.LAUNCHING,
  ExecutorState.RUNNING,
  ExecutorState.DECOMMISSIONED,
];

/** A model of a client-mode driver. */
export class ApplicationHost extends Host {
  id = '';
  wanted = 1;
  finishing = false;
  dismissedAtMs = 0;
  /** The live executors, as the master has described them. */
  readonly executors = new Map<number, ExecutorInfo>();
  private epoch = 0;
  private dialer!: MasterDialer;
  private lastWishes = '';

  constructor(
    name: string,
    private readonly world: Surroundings,
    readonly appetite: Appetite,
    readonly wishes: Wishes,
  ) {
    super(name, world.time);
  }

  running(): ExecutorInfo[] {
    return [...this.executors.values()].filter(({ state }) => state === ExecutorState.RUNNING);
  }

  protected started(): void {
    this.dialer = new MasterDialer(this, this.world.network, this.world.masters, {
      opened: (link) => this.register(link),
      closed: () => {},
      message: (link, message) => this.receive(link, message),
    });
    this.tick();
  }

  private tick(): void {
    this.dialer.tick();
    this.sendWishes();
    this.after(this.time.between(800, 1000), () => this.tick());
  }

  private register(link: number): void {
    const allocation = {
      allocationRatio: 1,
      taskSlotsPerExecutor: 1,
      backlogTimeoutMs: 500,
      sustainedBacklogTimeoutMs: 500,
      idleTimeoutMs: 3000,
    };
    const { cores = 1, gpus, ...scheduling } = this.wishes;
    const description = {
      name: this.name,
      user: this.name,
      executor: {
        cores,
        memoryMib: EXECUTOR_MEMORY_MIB,
        extraMemory: { overheadMib: 128 },
        custom: gpus ? [{ name: 'gpu', amount: gpus }] : [],
      },
      launch: {},
      scheduling,
      initialExecutors: this.appetite === 'targets' ? 1 : undefined,
      allocation: this.appetite === 'demand' ? allocation : undefined,
    };
    this.send(link, {
      $case: 'register',
      value: { token: this.name, applicationId: this.id, description },
    });
  }

  private receive(link: number, { event }: FromMaster<'send-application'>): void {
    const { epoch, kind } = event;
    this.time.print?.(this.name, 'hears', event);
    if (epoch < this.epoch) return this.dialer.drop(link);
    this.epoch = epoch;
    check(
      kind?.$case !== 'waiting' || kind.value.code !== DRIVER_DISCONNECTED,
      () => `stale reason: ${this.name} was told that it is not connected`,
    );
    if (kind?.$case === 'removed') {
      const isRefused = this.wishes.queue === PASSING_QUEUE && !this.id;
      this.world.safety.harm(
        !this.finishing && !isRefused,
        `${this.name} was removed: ${kind.value.message}`,
      );
      return this.crash();
    }
    if (kind?.$case === 'executorDismissed') this.dismissedAtMs = this.time.nowMs;
    if (kind?.$case === 'accepted') {
      this.world.safety.acknowledged(this.name, (this.id = kind.value.applicationId));
      this.dialer.follow(link);
      this.executors.clear();
      this.lastWishes = '';
      for (const executor of kind.value.executors) this.note(executor);
    } else if (kind?.$case === 'executor' && link === this.dialer.leader) this.note(kind.value);
  }

  private note(executor: ExecutorInfo): void {
    this.world.safety.harm(
      executor.state === ExecutorState.LOST,
      `${this.name} lost an executor: ${executor.message}`,
    );
    if (LIVE.includes(executor.state)) this.executors.set(executor.id, executor);
    else this.executors.delete(executor.id);
  }

  private sendWishes(): void {
    const { leader } = this.dialer;
    if (leader === undefined) return;
    if (this.finishing) return this.send(leader, { $case: 'finish', value: {} });
    const running = this.running().map(({ id }) => id);
    if (this.appetite === 'churning')
      return this.send(leader, {
        $case: 'killExecutors',
        value: { executorIds: running.slice(0, 1) },
      });
    const wishes = `${this.wanted} ${running}`;
    if (wishes === this.lastWishes) return;
    this.lastWishes = wishes;
    if (this.appetite === 'targets') {
      this.send(leader, { $case: 'setTargets', value: { profiles: [{ total: this.wanted }] } });
      if (running.length > this.wanted)
        this.send(leader, {
          $case: 'killExecutors',
          value: { executorIds: running.slice(this.wanted) },
        });
    } else if (this.appetite === 'demand') {
      const executors = running.map((executorId, at) => ({
        executorId,
        runningTasks: Number(at < this.wanted),
      }));
      this.send(leader, {
        $case: 'demand',
        value: { executors, pendingTasks: Math.max(0, this.wanted - running.length) },
      });
    }
  }

  private send(
    link: number,
    kind: Parameters<typeof ApplicationMessage.fromPartial>[0]['kind'],
  ): void {
    this.dialer.send(link, {
      kind: 'application-message',
      message: ApplicationMessage.fromPartial({ kind }),
    });
  }
}
