import type { NodeSpec, PlanNode } from './plan-node.js';
import type { Broadcast, Counter } from './shared-values.js';

export type Action =
  | { readonly kind: 'collect' | 'count' | 'foreach' }
  | { readonly kind: 'take'; readonly count: number }
  | { readonly kind: 'saveAsTextFile'; readonly directory: string; readonly overwrite: boolean };

export interface ActionOptions {
  /** Cancels the action and kills its tasks. The action then rejects with the signal's reason. */
  signal?: AbortSignal;
  /** The scheduler pool, under `spark.scheduler.mode=FAIR`. */
  pool?: string;
}

/** What `Hearth` and datasets work through. A task's copy of `hearth` has one that refuses all. */
export interface Session {
  define(spec: NodeSpec): PlanNode;
  act(node: PlanNode, action: Action, options: ActionOptions): Promise<unknown>;
  onDriver(work: () => unknown): Promise<unknown>;
  broadcast(value: unknown): Broadcast<unknown>;
  counter(): Counter;
  setCached(node: PlanNode, cached: boolean): void;
}
