import { test } from 'vitest';
import { Random } from '../faults/fault.js';
import {
  failingCalls,
  failingLog,
  fileSweep,
  fullDisk,
  noDescriptors,
} from '../faults/file-faults.js';
import { runSweep } from '../faults/sweep.js';

// Each error and each daemon at least once. `npm run faults` tries them all, in many orders.
test('a job and a supervised driver outlast failing files in every daemon', () =>
  runSweep(
    fileSweep,
    [
      failingCalls('worker-2', 'EMFILE', 1),
      failingCalls('master', 'EIO'),
      failingCalls('shuffle-service', 'EROFS', 1),
      failingCalls('worker-3', 'EACCES'),
      failingCalls('worker-2', 'ENOSPC'),
      failingLog('master'),
      noDescriptors('worker-3'),
      fullDisk('worker-2'),
    ],
    new Random(1),
  ));
