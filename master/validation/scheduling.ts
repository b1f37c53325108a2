import { MAX_GANG_SIZE, MAX_PRIORITY } from '../../common/config/catalogue/sharing.js';
import { isLabel, isLabelTerm, MAX_LABELS } from '../../common/config/labels.js';
import { UserError } from '../../common/errors.js';
import type { Scheduling } from '../../proto/gen/hearth/v1/scheduling.js';
import { atMost, invalid, oneLine, whole } from './fields.js';

/** A queue that does not exist is not refused here: the answer then names those that do. */
export function checkScheduling(
  scheduling: Scheduling | undefined,
  mostExecutors = Infinity,
): Scheduling | undefined {
  if (!scheduling) return undefined;
  const { queue, priority, executorLabels, driverLabels, minExecutors } = scheduling;
  whole('scheduling.priority', priority, -MAX_PRIORITY, MAX_PRIORITY);
  whole('scheduling.min_executors', minExecutors, 0, MAX_GANG_SIZE);
  if (minExecutors > mostExecutors)
    throw new UserError(
      `spark.hearth.minExecutors is ${minExecutors}, but spark.executor.instances or spark.dynamicAllocation.maxExecutors allows only ${mostExecutors}. Make them agree.`,
    );
  for (const rules of [executorLabels, driverLabels]) {
    for (const name of ['require', 'avoid', 'prefer'] as const)
      checkLabels(`The labels to ${name}`, rules?.[name] ?? [], isLabelTerm);
  }
  return { ...scheduling, queue: oneLine(queue, 600).trim() };
}

export function checkLabels(field: string, labels: string[], isValid = isLabel): void {
  atMost(field, labels, MAX_LABELS);
  if (!labels.every(isValid)) throw invalid(field, 'names or name=value pairs in lower case');
}
