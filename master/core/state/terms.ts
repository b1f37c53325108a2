import type { ApplicationDescription } from '../../../proto/gen/hearth/v1/application.js';
import { parseLabelRules } from './labels.js';
import type { Application, Terms, Work } from './model.js';
import type { QueueTree } from './queue-tree.js';

type Submitted = Pick<ApplicationDescription, 'user' | 'scheduling'>;

/** A cluster-mode driver's application is in that driver's queue, and by default of its priority. */
export function termsOf(queues: QueueTree, own: Submitted, driver: Submitted = own): Terms {
  const { priority, executorLabels, driverLabels, minExecutors = 0 } = own.scheduling ?? {};
  return {
    queue: queues.holding(driver.scheduling?.queue ?? '', driver.user),
    priority: priority || (driver.scheduling?.priority ?? 0),
    executorLabels: parseLabelRules(executorLabels),
    driverLabels: parseLabelRules(driverLabels),
    minExecutors,
    hasDriver: driver !== own,
  };
}

/**
 * Whether the work asks for something that Spark's placement rules lack, such as a priority or a
 * gang.
 */
export function needsTurns({
  priority,
  minExecutors,
  executorLabels,
  driverLabels,
}: Terms): boolean {
  return (
    priority !== 0 ||
    minExecutors > 1 ||
    executorLabels.prefer.length + driverLabels.prefer.length > 0
  );
}

export function submittedAtMs(work: Work): number {
  return work.kind === 'driver' ? work.submittedAtMs : work.startedAtMs;
}

/**
 * How many executors must start together before it gets any; 0 if it is no gang, or is complete.
 * A gang starts whole even for a lower target. Once it runs, its driver may shrink it.
 */
export function missingFromGang({ terms: { minExecutors }, profiles }: Application): number {
  const { executors, target } = profiles[0]!;
  if (minExecutors <= 1 || executors >= target) return 0;
  return executors === 0 ? minExecutors : Math.max(0, Math.min(minExecutors, target) - executors);
}
