// Started by run.ts, which sets the variables.
import { test } from 'vitest';
import { Random } from './fault.js';
import { fileSweep } from './file-faults.js';
import { networkSweep } from './network-faults.js';
import { runSweep } from './sweep.js';

const SWEEPS = [fileSweep, networkSweep];

const first = Number(process.env.HEARTH_FAULT_SEED ?? 0);
const runs = Number(process.env.HEARTH_FAULT_RUNS ?? 1);

for (let seed = first; seed < first + runs; seed++) {
  for (const sweep of SWEEPS) {
    test(`${sweep.name}, seed ${seed}`, () => {
      const random = new Random(seed);
      return runSweep(sweep, random.shuffled(sweep.faults).slice(0, sweep.faultsPerRun), random);
    });
  }
}
