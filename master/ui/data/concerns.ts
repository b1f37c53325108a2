// What needs an operator's attention, with equal causes in one group.
import type {
  ApplicationInfo,
  ClusterStatus,
  DriverInfo,
} from '../../../proto/gen/hearth/v1/cluster.js';
import type { Concern, WorkerRow } from '../page-data.js';

const MAX_WORDINGS = 3;
const MAX_NAMED = 3;

interface Case {
  cause: string;
  id: string;
  name: string;
  summary: string;
  details: string[];
}

const WORKER_TROUBLES: Record<string, (row: WorkerRow) => string | undefined> = {
  DEAD: () => 'It fell silent. Check its host, its network and its log.',
  DISCONNECTED: () =>
    'It takes no new work, and is lost unless it returns in spark.worker.timeout.',
  NO_SPACE: (row) => row.noSpace,
  DISK_FAILING: (row) => row.failingDisks,
  EXCLUDED: (row) => row.exclusion,
};

export function concernsOfWorkers(workers: WorkerRow[]): Concern[] {
  return group('worker', workers.flatMap(workerCases));
}

export function concernsOfWork({ applications, drivers }: ClusterStatus): Concern[] {
  return [
    ...group('application', applications.flatMap(waitingCase)),
    ...group('driver', drivers.flatMap(waitingCase)),
  ];
}

/**
 * The largest groups first, from each side in turn, so that a long wait hides no sick host.
 * Unclaimed work leads, as it means a damaged store.
 */
export function ranked(ofWorkers: Concern[], ofWork: Concern[]): Concern[] {
  const weight = ({ cause, count }: Concern): number =>
    cause === 'UNCLAIMED' ? Number.MAX_SAFE_INTEGER : count;
  const [troubles = [], waits = []] = [ofWorkers, ofWork].map((side) =>
    side.toSorted((a, b) => weight(b) - weight(a)),
  );
  const turns = Math.max(troubles.length, waits.length);
  return Array.from({ length: turns }, (_, at) => [troubles[at] ?? [], waits[at] ?? []]).flat(2);
}

function workerCases(row: WorkerRow): Case[] {
  const of = (cause: string, summary: string | undefined): Case[] =>
    summary ? [{ cause, id: row.id, name: row.host, summary, details: [] }] : [];
  return [...of('UNCLAIMED', row.unclaimed), ...of(row.state, WORKER_TROUBLES[row.state]?.(row))];
}

function waitingCase({ id, name, reason, endedAtMs }: ApplicationInfo | DriverInfo): Case[] {
  if (!reason || endedAtMs) return [];
  const { code, summary, details } = reason;
  return [{ cause: code, id, name: name || id, summary, details }];
}

function group(subject: Concern['subject'], cases: Case[]): Concern[] {
  return largestFirst(cases, (each) => each.cause).map((sameCause) => ({
    subject,
    cause: sameCause[0]!.cause,
    count: sameCause.length,
    wordings: largestFirst(sameCause, (each) => each.summary)
      .slice(0, MAX_WORDINGS)
      .map((same) => ({
        summary: same[0]!.summary,
        details: same[0]!.details,
        count: same.length,
        named: same.slice(0, MAX_NAMED).map(({ id, name }) => ({ id, name })),
      })),
  }));
}

function largestFirst(cases: Case[], keyOf: (each: Case) => string): Case[][] {
  const groups = new Map<string, Case[]>();
  for (const each of cases) {
    const key = keyOf(each);
    if (!groups.get(key)?.push(each)) groups.set(key, [each]);
  }
  return [...groups.values()].sort((a, b) => b.length - a.length);
}
