import { Settings } from '../../common/config/settings.js';
import { UserError } from '../../common/errors.js';
import { DriverSession } from './driver-session.js';
import { Hearth, type Job } from './hearth.js';
import type { JobRunner } from './job-runner.js';
import type { JobSource } from './job-source.js';

export interface RunJobOptions {
  job: Job;
  args: readonly string[];
  runner: JobRunner;
  source: JobSource;
  settings: Settings;
  /** What `setting(key)` reads. */
  jobSettings?: Record<string, string>;
  /** Where `filePath(name)` finds each of spark.files and spark.archives on the driver. */
  files?: ReadonlyMap<string, string>;
}

/** Runs the job function on the driver, and settles as it does. */
export async function runJob(options: RunJobOptions): Promise<unknown> {
  const { job, args, runner, source, settings, files = new Map<string, string>() } = options;
  const session = new DriverSession(runner, source, settings);
  const hearth = new Hearth(session, Settings.of(options.jobSettings ?? {}), files);
  const result = await job(hearth, [...args]);
  const running = session.runningAction();
  if (running === undefined) return result;
  throw new UserError(
    `The job returned before ${running} had finished. Await it, or cancel it with its signal.`,
  );
}
