import type { Settings } from '../../common/config/settings.js';
import { messageOf, UserError } from '../../common/errors.js';
import { encodeRecord } from '../shuffle/record-writer.js';
import { performAction } from './actions.js';
import { CodePacker } from './code-packer.js';
import type { JobRunner } from './job-runner.js';
import type { JobSource } from './job-source.js';
import type { NodeSpec, PlanNode } from './plan-node.js';
import { Planner, type Target } from './planner.js';
import type { Action, ActionOptions, Session } from './session.js';
import { type Broadcast, type Counter, DriverBroadcast, DriverCounter } from './shared-values.js';
import { Snapshots } from './snapshots.js';
import { labelOf } from './user-frames.js';

/** Defines a job's datasets, and runs its actions. */
export class DriverSession implements Session {
  private nextNodeId = 0;
  private readonly snapshots: Snapshots;
  private readonly planner: Planner;
  private readonly runningActions = new Set<Target>();
  private readonly counters: WeakRef<DriverCounter>[] = [];
  private readonly warned = new Set<string>();

  constructor(
    private readonly runner: JobRunner,
    source: JobSource,
    private readonly settings: Settings,
  ) {
    const packer = new CodePacker(runner.parcels, source, settings);
    this.snapshots = new Snapshots(packer, source, (message) => {
      if (!this.warned.has(message)) runner.warn(message);
      this.warned.add(message);
    });
    this.planner = new Planner(runner, this.snapshots, settings);
    runner.onCounted((partition, change) => {
      const counter = this.counters[change.counterId]?.deref();
      if (counter) DriverCounter.record(counter, partition, change);
    });
  }

  define(spec: NodeSpec): PlanNode {
    const node = { ...spec, id: this.nextNodeId++, label: labelOf(spec.operation.kind) };
    this.snapshots.noteDefined(node);
    return node;
  }

  async act(node: PlanNode, action: Action, options: ActionOptions): Promise<unknown> {
    const target = { node, options, label: labelOf(action.kind), copy: this.snapshots.take(node) };
    this.runningActions.add(target);
    try {
      return await performAction(this.planner, target, action, {
        most: this.settings.get('spark.stage.maxConsecutiveAttempts'),
        warn: (message) => this.runner.warn(message),
      });
    } finally {
      this.runningActions.delete(target);
    }
  }

  async onDriver(work: () => unknown): Promise<unknown> {
    return await work();
  }

  broadcast(value: unknown): Broadcast<unknown> {
    try {
      return new DriverBroadcast(this.runner.parcels.add(encodeRecord(value)));
    } catch (error) {
      throw new UserError(`${labelOf('broadcast')}: ${messageOf(error)}`);
    }
  }

  counter(): Counter {
    const counter = new DriverCounter(this.counters.length);
    this.counters.push(new WeakRef(counter));
    return counter;
  }

  setCached(node: PlanNode, cached: boolean): void {
    this.snapshots.setCached(node, cached ? labelOf('cache') : undefined);
    if (!cached) this.planner.uncache(node);
  }

  /** An action that has neither ended nor been cancelled. */
  runningAction(): string | undefined {
    return [...this.runningActions].find(({ options }) => !options.signal?.aborted)?.label;
  }
}
