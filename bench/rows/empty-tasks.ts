import type { BenchContext, BenchRow } from '../row.js';
import { jobInTurns } from '../support/turns.js';

const TASKS = 20_000;
const JOBS = 300;
const SLEEPING_TASKS = 200;

function sizes({ scale }: BenchContext): string[] {
  return [TASKS, JOBS, SLEEPING_TASKS].map((count) => String(Math.ceil(count * scale)));
}

export const emptyTasks: BenchRow = {
  id: 'empty-tasks',
  measures: [
    { name: 'Empty tasks, warm', unit: 'a second', better: 'higher' },
    { name: 'A job of one task', unit: 'ms', better: 'lower' },
    {
      name: 'Tasks of 20 ms, of which two cores can run 100 a second',
      unit: 'a second',
      better: 'higher',
    },
  ],
  hearth: (context) => jobInTurns('hearth', context, 'empty-tasks', sizes(context)),
  spark: (context) => jobInTurns('spark', context, 'empty-tasks', sizes(context)),
};
