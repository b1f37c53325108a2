import type { ValueType } from './value-types.js';

export type Owner = 'master' | 'worker' | 'shuffle-service' | 'sdk' | 'cli';

/** A property that Hearth honours. A `*` in its key stands for any name. */
export interface Setting<T = unknown> {
  readonly type: ValueType<T>;
  /** As an operator would write it. */
  readonly default?: string;
  /** Another key, whose value holds while this one is unset. */
  readonly fallback?: string;
  /** Still read, but below the key itself. */
  readonly formerNames?: readonly string[];
  /** The `spark.executorEnv.*` variable that sets it too, as those are all that a stock driver sends. */
  readonly twin?: string;
  /** Environment variables that set it, the strongest first. */
  readonly variables?: readonly string[];
  readonly owners: readonly Owner[];
  readonly description: string;
}

export type SettingGroup = Record<string, Setting>;
