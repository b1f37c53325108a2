import { join } from 'node:path';
import type { BenchContext, BenchRow, Contender } from '../row.js';
import type { Daemons } from '../support/bench-cluster.js';
import { writeProse } from '../support/prose.js';
import { jobInTurns } from '../support/turns.js';

const INPUT_BYTES = 270e6;

function contender(daemons: Daemons, context: BenchContext): Promise<Contender> {
  const input = join(context.folder, 'input.txt');
  writeProse(input, INPUT_BYTES * context.scale);
  return jobInTurns(daemons, context, 'word-count', [input, join(context.folder, 'counts')]);
}

export const wordCount: BenchRow = {
  id: 'word-count',
  measures: [
    { name: "Word count, against PySpark's RDD", unit: 's', better: 'lower' },
    { name: 'Word count, against its warm DataFrame', unit: 's', better: 'lower' },
  ],
  hearth: (context) => contender('hearth', context),
  spark: (context) => contender('spark', context),
};
