import { setTimeout as delay } from 'node:timers/promises';
import type { Settings } from '../../common/config/settings.js';
import type { EventBody } from '../../common/event-log/events.js';
import { createLogger } from '../../common/log.js';
import type { Job } from '../index.js';
import type { JobRunner } from '../plan/job-runner.js';
import type { JobSource } from '../plan/job-source.js';
import { runJob } from '../plan/run-job.js';
import type { Backend, BackendOptions } from './backends/backend.js';
import { currentUser, displayedProperties, executorMemoryMib } from './settings/description.js';
import { Driver, nowMs } from './scheduling/driver.js';
import { type Ending, exited, returned, threw, watchProcess } from './ending/ending.js';
import { ExecutorGateway, type JobFiles } from './scheduling/executor-gateway.js';
import { jobSettings } from './settings/executor-settings.js';
import { readFairPools } from './settings/fair-pools.js';
import { Listeners } from './reporting/listeners.js';
import { localCores } from './settings/local-master.js';
import { schedulerConfig } from './settings/scheduler-config.js';
import { pathsOnDriver } from './settings/shared-files.js';
import { Terminal } from './reporting/terminal.js';

export interface Application extends JobFiles {
  job: Job;
  source: JobSource;
  settings: Settings;
  scratchFolder: string;
}

/** Time for the master to name the first executors, whose cores decide how data is split. */
const FIRST_EXECUTORS_MS = 100;

/** Gets executors, runs the job function, and gives everything back however that ends. */
export async function runApplication(application: Application): Promise<Ending> {
  const { job, source, args, settings, scratchFolder } = application;
  const terminal = new Terminal(settings);
  if (settings.get('spark.logConf')) terminal.printSettings();
  const listeners = await Listeners.load(settings, scratchFolder, (text) => terminal.warn(text));
  const files = await pathsOnDriver(application.files, scratchFolder);
  const driver = await createDriver(settings, terminal, listeners);
  const announce = (event: EventBody): void =>
    listeners.publish({ ...event, timeMs: Math.round(nowMs()) });

  let end!: (ending: Ending) => void;
  const ended = new Promise<Ending>((resolve) => (end = resolve));
  const stopWatching = watchProcess(end);
  const starting = startBackend({
    driver,
    gateway: new ExecutorGateway(driver, application, settings),
    settings,
    log: createLogger('driver', settings),
    terminal,
    scratchFolder,
    end: (state, error) => end(threw(error, state)),
  });
  const backend = await Promise.race([starting, ended.then(() => undefined)]);
  if (!backend) return ended;
  let isConcluded = false;
  const conclude = ({ state, failure }: Ending): void => {
    if (isConcluded) return;
    isConcluded = true;
    driver.stopScheduling();
    terminal.clearProgress();
    announce({ type: 'applicationEnd', state, failure });
  };
  const onExit = (code: number): void => {
    conclude(exited(code));
    listeners.finishEventLogNow();
  };
  // Ahead of the backend, which may wait seconds for the master.
  process.prependOnceListener('exit', onExit);
  const work = async (): Promise<unknown> => {
    listeners.begin(backend.applicationId);
    announce(startEvent(backend.applicationId, settings));
    if (!localCores(settings)) await delay(FIRST_EXECUTORS_MS);
    const runner = jobRunner(driver, backend);
    return runJob({
      job,
      args,
      runner,
      source,
      settings,
      jobSettings: jobSettings(settings),
      files,
    });
  };
  void work().then(returned, threw).then(end);

  const ending = await ended;
  conclude(ending);
  await Promise.all([backend.stop(ending), listeners.drained()]);
  process.off('exit', onExit);
  stopWatching();
  return ending;
}

async function createDriver(
  settings: Settings,
  terminal: Terminal,
  listeners: Listeners,
): Promise<Driver> {
  const driver = new Driver(schedulerConfig(settings, await readFairPools(settings)));
  driver.on('warn', (message) => terminal.warn(message));
  driver.on('status', () => terminal.showProgress(() => driver.scheduler.runningStages(), nowMs()));
  driver.on('event', (event) => {
    // The job may be about to print its result.
    if (event.type === 'jobEnd') terminal.clearProgress();
    listeners.publish(event);
  });
  return driver;
}

/** Each is loaded only if used: one brings gRPC, the other the whole executor. */
async function startBackend(options: BackendOptions): Promise<Backend> {
  return localCores(options.settings)
    ? (await import('./backends/local-backend.js')).startLocalBackend(options)
    : (await import('./backends/cluster/cluster-backend.js')).startClusterBackend(options);
}

function jobRunner(driver: Driver, backend: Backend): JobRunner {
  return {
    parcels: driver.parcels,
    changedShuffleIds: driver.changedShuffleIds,
    onCounted: (listener) => driver.on('counted', listener),
    warn: (message) => driver.emit('warn', message),
    run: (request) => driver.run(request),
    uncache: (datasetId) => driver.uncache(datasetId),
    totalCores: () => backend.totalCores(),
  };
}

function startEvent(applicationId: string, settings: Settings): EventBody {
  return {
    type: 'applicationStart',
    applicationId,
    name: settings.get('spark.app.name')!,
    user: currentUser(),
    executorMemoryMib: executorMemoryMib(settings),
    properties: displayedProperties(settings),
  };
}
