import type { ExecutorInfo } from '../../../proto/gen/hearth/v1/application.js';
import type { ApplicationList } from './application-list.js';
import type { Application, Executor, Profile, Worker } from './model.js';
import { executorName } from './names.js';
import type { Records } from './records.js';
import { ONE_CORE, sizeOf } from './resources.js';
import type { Usage } from './usage.js';
import type { WorkerPool } from './worker-pool.js';

/** Keeps each live executor in its application, on its worker and in the counts, or in none of them. */
export class ExecutorList {
  private live = 0;

  constructor(
    private readonly maxEndedPerApplication: number,
    private readonly records: Records,
    private readonly pool: WorkerPool,
    private readonly usage: Usage,
    private readonly applications: ApplicationList,
  ) {}

  get size(): number {
    return this.live;
  }

  add(application: Application, profile: Profile, worker: Worker, info: ExecutorInfo): Executor {
    const executor: Executor = {
      kind: 'executor',
      application,
      profile,
      worker,
      resources: info.resources!,
      info,
      counted: false,
      killReason: '',
      proven: false,
    };
    application.executors.set(info.id, executor);
    application.workerIds.add(worker.id);
    this.live++;
    this.pool.occupy(worker, executorName(executor), executor);
    this.setCounted(executor, true);
    this.usage.setRunning(application, true);
    return executor;
  }

  setCounted(executor: Executor, counted: boolean): void {
    if (executor.counted === counted) return;
    const { application, profile, resources } = executor;
    const sign = counted ? 1 : -1;
    executor.counted = counted;
    profile.executors += sign;
    application.cores += sign * resources.cores;
    this.usage.charge(application, sizeOf(resources), sign);
  }

  /** Gives one more core to a counted executor that has yet to be sent to its worker. */
  grow({ application, worker, resources }: Executor): void {
    resources.cores++;
    application.cores++;
    this.pool.takeCores(worker, 1);
    this.usage.charge(application, ONE_CORE, 1);
  }

  /** It has ended, and its room is free. */
  remove(executor: Executor): void {
    const { application, worker, info } = executor;
    this.setCounted(executor, false);
    application.executors.delete(info.id);
    this.live--;
    this.pool.vacate(worker, executorName(executor));
    this.records.saveExecutor(application, info);
    this.retain(application, info);
  }

  /** Keeps an ended one listed, in place of the oldest. */
  retain(application: Application, info: ExecutorInfo): void {
    const { endedExecutors } = application;
    endedExecutors.set(info.id, info);
    if (endedExecutors.size <= this.maxEndedPerApplication) return;
    const oldest = endedExecutors.keys().next().value!;
    endedExecutors.delete(oldest);
    // A later application may have this id by now, and the records under it.
    if (this.applications.get(application.id) === application)
      this.records.dropExecutor(application.id, oldest);
  }
}
