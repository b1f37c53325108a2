import { UserError } from '../errors.js';
import { formatMib, plural } from '../format.js';
import {
  declarations,
  declaredKey,
  type ParsedValue,
  type SettingKey,
  wildcardPart,
} from './catalogue.js';
import type { QueueRule } from './catalogue/sharing.js';
import { type Entry, Settings } from './settings.js';

export const DEFAULT_QUEUE = 'default';

const PREFIX = 'spark.hearth.queue.';
/** With the likely slip, which is then refused. */
const MEANT_FOR_QUEUE = /^spark\.hearth\.queues?\./;
const MAX_QUEUES = 2000;
/** Up to 8 levels. */
const NAME = /^\w[\w-]{0,63}(\.\w[\w-]{0,63}){0,7}$/;

const ROOT = /^root\./i;

export interface Amount {
  cores: number;
  memoryMib: number;
}

export interface QueueSpec {
  /** With its parents' names, as in `etl.nightly`. */
  name: string;
  /** 0 where there is no guarantee. */
  guaranteed: Amount;
  /** Infinity where there is no cap. */
  max: Amount;
  weight: number;
  maxRunningApplications: number;
  /** Absent if it names neither, and so leaves the choice to its parent. */
  submitters?: { users: string[]; groups: string[] };
}

export interface QueueConfig {
  /** Each before those inside it. Empty if no queue is configured; otherwise `default` is there. */
  queues: QueueSpec[];
  rules: QueueRule[];
}

/** How each resource is spelled in the settings, and shown. */
export const RESOURCES = {
  cores: { suffix: 'Cores', format: (cores: number) => plural(cores, 'core') },
  memoryMib: { suffix: 'Memory', format: formatMib },
} as const;

export function queueKey(name: string, setting: string): string {
  return `${PREFIX}${name}.${setting}`;
}

/** Empty for a queue at the top. */
export function parentName(name: string): string {
  return name.slice(0, Math.max(0, name.lastIndexOf('.')));
}

export function usesGroups({ queues, rules }: QueueConfig): boolean {
  return (
    rules.some(({ by }) => by === 'group') ||
    queues.some(({ submitters }) => submitters?.groups.length)
  );
}

/** Throws if the queues' settings are misspelt or contradict each other. */
export function readQueues(settings: Settings): QueueConfig {
  const queues = [...entriesByQueue(settings)]
    .map(([name, entries]) => specOf(name, entries))
    .sort((a, b) => (sortKey(a) < sortKey(b) ? -1 : 1));
  if (queues.length > MAX_QUEUES)
    throw new UserError(`${queues.length} queues are configured, and the limit is ${MAX_QUEUES}.`);
  for (const resource of ['cores', 'memoryMib'] as const)
    checkGuarantees(queues, resource, settings);
  const rules = settings.get('spark.hearth.deploy.queueRules') ?? [];
  checkRules(rules, queues, settings);
  return { queues, rules };
}

/** A queue that sets nothing but what is given. */
export function specOf(name: string, entries: Entry[] = []): QueueSpec {
  const own = new Settings(entries);
  const get = <Key extends `${typeof PREFIX}*.${string}` & SettingKey>(
    pattern: Key,
  ): ParsedValue<Key> | undefined => own.getAll(pattern).get(name);
  const [users, groups] = [get('spark.hearth.queue.*.users'), get('spark.hearth.queue.*.groups')];
  return {
    name,
    guaranteed: {
      cores: get('spark.hearth.queue.*.guaranteedCores') ?? 0,
      memoryMib: get('spark.hearth.queue.*.guaranteedMemory') ?? 0,
    },
    max: {
      cores: get('spark.hearth.queue.*.maxCores') ?? Infinity,
      memoryMib: get('spark.hearth.queue.*.maxMemory') ?? Infinity,
    },
    weight: get('spark.hearth.queue.*.weight') ?? own.get('spark.hearth.queue.*.weight'),
    maxRunningApplications: get('spark.hearth.queue.*.maxRunningApplications') ?? Infinity,
    submitters: users || groups ? { users: users ?? [], groups: groups ?? [] } : undefined,
  };
}

/** A queue's children follow it at once, before a sibling such as `etl-old`. */
function sortKey({ name }: QueueSpec): string {
  return name.toLowerCase().replaceAll('.', ' ');
}

/** Naming a queue also makes its parents. */
function entriesByQueue(settings: Settings): Map<string, Entry[]> {
  const found = new Map<string, Entry[]>();
  const spellings = new Map([[DEFAULT_QUEUE, DEFAULT_QUEUE]]);
  for (const entry of settings.entries().filter(({ key }) => MEANT_FOR_QUEUE.test(key))) {
    const name = queueNameIn(entry);
    for (let each = name; each; each = parentName(each)) {
      const spelling = spellings.get(each.toLowerCase()) ?? each;
      if (spelling !== each)
        throw new UserError(
          `${entry.source}: The queues ${spelling} and ${each} differ only in letter case. Spell both as ${spelling}.`,
        );
      spellings.set(each.toLowerCase(), each);
      found.set(each, found.get(each) ?? []);
    }
    found.get(name)!.push(entry);
  }
  if (found.size > 0 && !found.has(DEFAULT_QUEUE)) found.set(DEFAULT_QUEUE, []);
  return found;
}

/** A misspelt cap must not pass for no cap. */
function queueNameIn({ key, source }: Entry): string {
  const pattern = declaredKey(key);
  const name = pattern && wildcardPart(pattern, key);
  if (!name) {
    const known = Object.keys(declarations).flatMap((each) =>
      each.startsWith(PREFIX) ? each.split('.').at(-1)! : [],
    );
    throw new UserError(
      `${source}: ${key} is not a queue's setting. Write ${PREFIX}NAME. and then one of ${known.join(', ')}.`,
    );
  }
  // Were YARN's root.default a queue of its own, work would run in `default` without its caps.
  if (name.toLowerCase() === 'root' || ROOT.test(name)) {
    const instead = queueKey(name.slice('root.'.length) || 'NAME', key.split('.').at(-1)!);
    throw new UserError(`${source}: There is no queue "root" around the others. Write ${instead}.`);
  }
  if (NAME.test(name)) return name;
  throw new UserError(
    `${source}: "${name.slice(0, 200)}" cannot name a queue. Use up to 8 parts with dots between them, each of up to 64 letters, digits, "_" and "-".`,
  );
}

/** No queue may be promised more than it, or a queue around it, can have. */
function checkGuarantees(queues: QueueSpec[], resource: keyof Amount, settings: Settings): void {
  const { suffix, format } = RESOURCES[resource];
  const promisedInside = new Map<string, number>();
  for (const { name, guaranteed, max } of queues.toReversed()) {
    const inside = promisedInside.get(name) ?? 0;
    const promised = Math.max(inside, guaranteed[resource]);
    const refuse = (setting: string, value: number): never => {
      const key = queueKey(name, setting + suffix);
      const whom = promised === inside ? `the queues inside ${name} are` : `${name} is`;
      throw new UserError(
        `${settings.entry(key)!.source}: ${key} is ${format(value)}, but ${whom} guaranteed ${format(promised)}. Raise it, or lower the guarantee.`,
      );
    };
    if (promised > max[resource]) refuse('max', max[resource]);
    if (guaranteed[resource] > 0 && inside > guaranteed[resource])
      refuse('guaranteed', guaranteed[resource]);
    promisedInside.set(parentName(name), (promisedInside.get(parentName(name)) ?? 0) + promised);
  }
}

function checkRules(rules: QueueRule[], queues: QueueSpec[], settings: Settings): void {
  const parents = new Set(queues.map(({ name }) => parentName(name)));
  const leaves = queues.map(({ name }) => name).filter((name) => !parents.has(name));
  const known = new Set(
    [DEFAULT_QUEUE, ...leaves]
      .filter((name) => !parents.has(name))
      .map((name) => name.toLowerCase()),
  );
  const stray = rules.find(({ queue }) => !known.has(queue.toLowerCase().replace(ROOT, '')));
  if (!stray) return;
  const { key, source } = settings.entry('spark.hearth.deploy.queueRules')!;
  const remedy = parents.has(stray.queue)
    ? 'has queues inside it. Name one of those'
    : `does not exist. Make it with a setting such as ${queueKey(stray.queue, 'weight')}=1`;
  throw new UserError(`${source}: ${key} names the queue ${stray.queue}, which ${remedy}.`);
}
