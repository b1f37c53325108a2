import {
  type Amount,
  DEFAULT_QUEUE,
  parentName,
  type QueueConfig,
  type QueueSpec,
  specOf,
} from '../../../common/config/queues.js';
import type { Groups } from '../events.js';

/** What drivers and executors hold together. */
export interface Held extends Amount {
  readonly devices: Map<string, number>;
}

export interface Queue extends QueueSpec {
  /** From this queue up to the one at the top. */
  readonly path: readonly Queue[];
  readonly hasChildren: boolean;
  /** It is no longer configured, and takes no new work. */
  readonly isRemoved: boolean;
  /** These two include the queues inside it. Only `Usage` changes them. */
  readonly held: Held;
  running: number;
}

/** The queues. Work runs in those that have none inside them; if none is configured, in `default`. */
export class QueueTree {
  readonly areConfigured: boolean;
  /** By name in lower case. */
  private readonly configured = new Map<string, Queue>();
  private readonly removed = new Map<string, Queue>();

  constructor(private readonly config: QueueConfig) {
    this.areConfigured = config.queues.length > 0;
    const specs = this.areConfigured ? config.queues : [specOf(DEFAULT_QUEUE)];
    const parents = new Set(specs.map(({ name }) => parentName(name)));
    for (const spec of specs) {
      const shape = { hasChildren: parents.has(spec.name), isRemoved: false };
      this.configured.set(
        spec.name.toLowerCase(),
        queueOf(spec, this.named(parentName(spec.name)), shape),
      );
    }
  }

  /** Each before those inside it, and the removed ones last. */
  all(): Queue[] {
    return [...this.configured.values(), ...this.removed.values()];
  }

  /** YARN's names begin with `root.`, which may stay. */
  named(name: string): Queue | undefined {
    const key = name.toLowerCase();
    return this.configured.get(key) ?? this.configured.get(key.replace(/^root\./, ''));
  }

  /** The name of the queue for work that names none. */
  chooseFor(user: string, groups: Groups): string {
    const rule = this.config.rules.find(
      ({ by, name, queue }) =>
        isAmong([name], by === 'user' ? [user] : groups) &&
        admits(this.named(queue)!, user, groups),
    );
    return rule?.queue ?? DEFAULT_QUEUE;
  }

  /**
   * The queue of work that has been accepted, perhaps under other settings. One that is gone lives
   * on for that work, without a guarantee and inside the nearest of its parents that is left.
   */
  holding(name: string, user: string): Queue {
    if (!this.areConfigured) return this.named(DEFAULT_QUEUE)!;
    name ||= this.chooseFor(user, []);
    let nearestName = name;
    while (nearestName && !this.named(nearestName)) nearestName = parentName(nearestName);
    const nearest = this.named(nearestName);
    if (nearest && !nearest.hasChildren) return nearest;
    if (!this.removed.has(name))
      this.removed.set(
        name,
        queueOf(specOf(name), nearest, { hasChildren: false, isRemoved: true }),
      );
    return this.removed.get(name)!;
  }
}

/** The nearest queue that says who may submit decides. */
export function admits({ path }: Queue, user: string, groups: Groups): boolean {
  const submitters = path.find((queue) => queue.submitters)?.submitters;
  return !submitters || isAmong(submitters.users, [user]) || isAmong(submitters.groups, groups);
}

function isAmong(allowed: string[], names: readonly string[]): boolean {
  return allowed.some((name) => name === '*' || names.includes(name));
}

function queueOf(
  spec: QueueSpec,
  parent: Queue | undefined,
  shape: Pick<Queue, 'hasChildren' | 'isRemoved'>,
): Queue {
  const path: Queue[] = [];
  const held = { cores: 0, memoryMib: 0, devices: new Map() };
  const queue = { ...spec, ...shape, path, held, running: 0 };
  path.push(queue, ...(parent?.path ?? []));
  return queue;
}
