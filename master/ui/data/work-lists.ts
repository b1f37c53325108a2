import { stateName } from '../../../common/format.js';
import type { ApplicationInfo, DriverInfo } from '../../../proto/gen/hearth/v1/cluster.js';
import type { QueueInfo } from '../../../proto/gen/hearth/v1/scheduling.js';
import type { ListRules } from '../listing.js';

type Work = ApplicationInfo | DriverInfo;

/** From the master's order, which is oldest first: the newest active ones, then the latest ended. */
export function activeFirst<Row extends Work>(rows: Row[]): Row[] {
  return [
    ...rows.filter((row) => !row.endedAtMs).reverse(),
    ...rows.filter((row) => row.endedAtMs).sort((a, b) => b.endedAtMs - a.endedAtMs),
  ];
}

/** A queue and those around it: etl.nightly is also found under etl. */
function queuePath(queue: string | undefined): string[] {
  return queue?.split('.').map((_, index, names) => names.slice(0, index + 1).join('.')) ?? [];
}

function workRules<Row extends Work>(
  startOf: (row: Row) => number,
  coresOf: (row: Row) => number,
): ListRules<Row> {
  return {
    text: (row) =>
      [row.id, row.name, row.user, row.queue, stateName(row.state), row.reason?.summary].join(' '),
    sorts: {
      name: (row) => row.name,
      state: (row) => row.state,
      user: (row) => row.user,
      queue: (row) => row.queue ?? '',
      started: startOf,
      time: (row) => (row.endedAtMs || Date.now()) - startOf(row),
      cores: coresOf,
    },
    facets: {
      state: (row) => [stateName(row.state), row.endedAtMs ? undefined : 'ACTIVE'],
      user: (row) => [row.user],
      queue: (row) => queuePath(row.queue),
      reason: (row) => [row.reason?.code],
    },
  };
}

const applicationRules = workRules<ApplicationInfo>(
  (row) => row.startedAtMs,
  (row) => row.cores,
);

export const APPLICATION_RULES: ListRules<ApplicationInfo> = {
  ...applicationRules,
  sorts: { ...applicationRules.sorts, executors: (row) => row.executors },
};

export const DRIVER_RULES = workRules<DriverInfo>(
  (row) => row.submittedAtMs,
  (row) => row.request?.cores ?? 0,
);

export const QUEUE_RULES: ListRules<QueueInfo> = {
  text: (row) => row.name,
  sorts: {
    name: (row) => row.name,
    cores: (row) => row.cores,
    guaranteed: (row) => row.guaranteedCores,
    cap: (row) => row.maxCores ?? Infinity,
    weight: (row) => row.weight,
    running: (row) => row.runningApplications,
    waiting: (row) => row.waitingApplications,
  },
  facets: {
    state: (row) => [
      row.cores > 0 ? 'IN_USE' : 'IDLE',
      row.waitingApplications > 0 ? 'WAITING' : undefined,
    ],
  },
};
