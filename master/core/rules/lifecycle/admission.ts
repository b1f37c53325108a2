import { queueKey } from '../../../../common/config/queues.js';
import { UserError } from '../../../../common/errors.js';
import type { ApplicationDescription } from '../../../../proto/gen/hearth/v1/application.js';
import type { DriverDescription } from '../../../../proto/gen/hearth/v1/cluster.js';
import { Scheduling } from '../../../../proto/gen/hearth/v1/scheduling.js';
import type { Groups } from '../../events.js';
import type { Driver } from '../../state/model.js';
import { admits } from '../../state/queue-tree.js';
import type { State } from '../../state/state.js';

const NAMED_QUEUES = 30;

/**
 * The work's wishes with its queue settled, so that a change of the rules never moves it. Throws if
 * it may not run there. A master without queues takes all work, as it did before it knew of any.
 */
export function admit(
  state: State,
  { user, name, scheduling }: ApplicationDescription | DriverDescription,
  groups: Groups,
): Scheduling | undefined {
  const { queues } = state;
  const asked = scheduling?.queue;
  if (!queues.areConfigured) {
    if (asked && !queues.named(asked))
      state.log(
        'warn',
        { appName: name },
        `work asks for the queue ${asked}, but this master has no queues`,
      );
    return scheduling;
  }
  const chosen = asked || queues.chooseFor(user, groups);
  const queue = queues.named(chosen);
  if (queue && !queue.hasChildren && admits(queue, user, groups))
    return Scheduling.create({ ...scheduling, queue: queue.name });

  const cause = !queue
    ? `There is no queue "${chosen}".`
    : queue.hasChildren
      ? `The queue "${queue.name}" has queues inside it, and runs no work of its own.`
      : `The user ${user} may not submit to the queue "${queue.name}" (${queueKey(queue.path.find((each) => each.submitters)!.name, 'users')} and .groups).`;
  throw new UserError(
    `${cause} ${describeChoices(state, user, groups)}`,
    queue && !queue.hasChildren ? 'denied' : 'invalid',
  );
}

/** Throws if the application of a cluster-mode driver asks for another queue than the driver's. */
export function admitBeside(
  { queues }: State,
  { scheduling }: ApplicationDescription,
  driver: Driver,
): Scheduling | undefined {
  const { queue } = driver.terms;
  const asked = scheduling?.queue;
  if (!queues.areConfigured) return scheduling;
  // A name that is not known here is that of a queue which has gone since the driver came.
  const other = asked ? queues.named(asked) : undefined;
  if (!other || queue.path.includes(other))
    return Scheduling.create({ ...scheduling, queue: queue.name });
  throw new UserError(
    `It asks for the queue "${other.name}", but runs in that of its driver, "${queue.name}". Name the queue when you submit the driver, with spark.hearth.queue.`,
  );
}

function describeChoices({ queues }: State, user: string, groups: Groups): string {
  const open = queues
    .all()
    .filter((queue) => !queue.hasChildren && !queue.isRemoved && admits(queue, user, groups));
  if (open.length === 0) return `No queue admits the user ${user}. Ask the cluster's operator.`;
  const names = open.slice(0, NAMED_QUEUES).map((queue) => queue.name);
  const more = open.length > NAMED_QUEUES ? ` and ${open.length - NAMED_QUEUES} more` : '';
  return `The user ${user} may use ${names.join(', ')}${more}. Name one with \`hearth submit --queue\` or spark.executorEnv.HEARTH_QUEUE.`;
}
