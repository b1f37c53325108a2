export interface Table {
  title: string;
  /** The ids of its rows, in order. */
  rows: string[];
}

/** Apart, because a gain of the SDK is none that a Spark application gets. */
export const TABLES: Table[] = [
  { title: 'Spark applications', rows: ['first-task', 'spark-applications', 'spark-sql'] },
  {
    title: 'Daemons',
    rows: [
      'daemons',
      'failover',
      'failover-equal',
      'shuffle-small',
      'shuffle-large',
      'shuffle-cold',
    ],
  },
  { title: 'TypeScript jobs against Spark jobs', rows: ['empty-tasks', 'word-count'] },
  {
    title: 'Hearth alone',
    rows: [
      'master',
      'master-queues',
      'users',
      'users-flood',
      'history',
      'short-applications',
      'sort',
    ],
  },
];
