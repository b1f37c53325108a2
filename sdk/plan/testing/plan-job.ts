import { Settings } from '../../../common/config/settings.js';
import { builtins } from '../../capture/pack/builtins.js';
import { prepareScript } from '../../capture/pack/origins.js';
import type { Job } from '../hearth.js';
import type { JobRunner } from '../job-runner.js';
import { JobSource } from '../job-source.js';
import { Parcels } from '../parcels.js';
import { runJob } from '../run-job.js';

/**
 * Runs a job against a driver that `run` plays, and gives its warnings. Only the functions of a
 * job that is given as text can run in tasks.
 */
export async function planJob(job: Job | string, run: JobRunner['run'], args: string[] = []) {
  const warnings: string[] = [];
  const text = typeof job === 'string' ? `\n// job.ts\n(${job})` : '';
  const { code, globals } = prepareScript({ text, isBundle: true });
  builtins.addFor(globals, ['node:fs']);
  await runJob({
    job: typeof job === 'string' ? (0, eval)(`'use strict';${code}`) : job,
    args,
    source: new JobSource(text),
    settings: new Settings(),
    runner: {
      run,
      parcels: new Parcels(),
      changedShuffleIds: [],
      totalCores: () => 3,
      uncache() {},
      onCounted() {},
      warn: (message) => warnings.push(message),
    },
  });
  return warnings;
}
