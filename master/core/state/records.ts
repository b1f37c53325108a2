import { type ExecutorInfo, ExecutorState } from '../../../proto/gen/hearth/v1/application.js';
import { WorkerState } from '../../../proto/gen/hearth/v1/cluster.js';
import { StoredDriver, type StoredRecord } from '../../../proto/gen/hearth/v1/master_state.js';
import type { SparkInstallation } from '../../../proto/gen/hearth/v1/resources.js';
import { WorkUsage } from '../../../proto/gen/hearth/v1/usage.js';
import type { Effect } from '../events.js';
import type { Clock } from './clock.js';
import type { Application, Driver, Sequences, Worker } from './model.js';

export const RECORD_PREFIX = 'state/';

/** What a record holds, or depends on, beside the thing that it is about. */
export interface RecordSources {
  readonly options: { durable: boolean };
  readonly clock: Clock;
  readonly sequences: Sequences;
  readonly writeOffs: { on(workerId: string): ReadonlySet<string> | undefined };
  readonly applications: { get(id: string): Application | undefined };
}

type Snapshot = () => StoredRecord['kind'];

/** Notes what an event changed, and turns each change into one `store` effect when it is over. */
export class Records {
  private readonly changed = new Map<string, Snapshot | undefined>();

  /** Every key in a durable store. */
  private readonly keys = new Set<string>();

  constructor(private readonly sources: RecordSources) {}

  noteStored(keys: Iterable<string>): void {
    for (const key of keys) this.keys.add(key.slice(RECORD_PREFIX.length));
  }

  /** Also a proof of leadership: a deposed leader's write fails, and what waits on it is dropped. */
  saveCluster(): void {
    this.changed.set('cluster', () => {
      const value = { ...this.sources.sequences, records: this.keys.size };
      return { $case: 'cluster', value };
    });
  }

  saveNameId(value: string): void {
    this.changed.set(`name-id/${value}`, () => ({ $case: 'nameId', value }));
  }

  saveInstallation(key: string, value: SparkInstallation | undefined): void {
    this.changed.set(`installation/${key}`, value && (() => ({ $case: 'installation', value })));
  }

  saveWorker(worker: Worker): void {
    const { writeOffs, clock } = this.sources;
    const isDead = worker.state === WorkerState.DEAD;
    if (isDead && !writeOffs.on(worker.id)) return this.dropWorker(worker.id);
    this.changed.set(`worker/${worker.id}`, () => ({
      $case: 'worker',
      value: {
        description: worker.description,
        draining: worker.drain !== undefined,
        drainDeadlineMs: worker.drain?.deadlineAtMs,
        drainUndone: worker.drainUndoneSinceMs !== undefined,
        exclusion: worker.exclusion?.message ?? '',
        excludedUntilMs: worker.exclusion?.untilAtMs ?? 0,
        strikes: worker.strikes,
        cordon: worker.cordon,
        writtenOff: [...(writeOffs.on(worker.id) ?? [])],
        diedAtMs: isDead ? clock.nowMs : 0,
      },
    }));
  }

  dropWorker(id: string): void {
    this.changed.set(`worker/${id}`, undefined);
  }

  saveApplication(application: Application): void {
    this.changed.set(`application/${application.id}`, () => {
      const { id, number, token, description, startedAtMs } = application;
      return { $case: 'application', value: { id, number, token, description, startedAtMs } };
    });
    this.saveStatus(application);
  }

  saveStatus(application: Application): void {
    this.changed.set(`application-status/${application.id}`, () => statusRecord(application));
  }

  saveExecutor(application: Application, info: ExecutorInfo, killReason = ''): void {
    // An executor can outlive the listing of its application.
    if (this.sources.applications.get(application.id) !== application) return;
    // An executor's start causes no write, so store it as RUNNING from the beginning. A new leader
    // then never launches it a second time.
    const state = info.endedAtMs ? info.state : ExecutorState.RUNNING;
    const value = { applicationId: application.id, info: { ...info, state }, killReason };
    this.changed.set(`executor/${application.id}/${info.id}`, () => ({ $case: 'executor', value }));
  }

  dropExecutor(applicationId: string, executorId: number): void {
    this.changed.set(`executor/${applicationId}/${executorId}`, undefined);
  }

  dropApplication({ id, executors, endedExecutors }: Application): void {
    this.changed.set(`application/${id}`, undefined);
    this.changed.set(`application-status/${id}`, undefined);
    for (const executorId of [...executors.keys(), ...endedExecutors.keys()])
      this.dropExecutor(id, executorId);
  }

  saveDriver(driver: Driver): void {
    this.changed.set(`driver/${driver.id}`, () => {
      const ending = driver.endedAtMs ? driver.reason : undefined;
      const { description } = driver;
      // Takes the stored fields alone, and shares the description, which may be large.
      const stored = StoredDriver.create({ ...driver, description: undefined, ending });
      return { $case: 'driver', value: { ...stored, description } };
    });
  }

  dropDriver(driver: Driver): void {
    this.changed.set(`driver/${driver.id}`, undefined);
  }

  flushInto(effects: Effect[]): void {
    if (this.changed.size === 0) return;
    if (this.sources.options.durable) this.count();
    for (const [key, snapshot] of this.changed) {
      const record = snapshot && { kind: snapshot() };
      effects.push({ kind: 'store', key: RECORD_PREFIX + key, record });
    }
    this.changed.clear();
  }

  /** The count is written with each change to it, so that any store that loses a record is found out. */
  private count(): void {
    const before = this.keys.size;
    for (const [key, snapshot] of this.changed) {
      if (snapshot) this.keys.add(key);
      else this.keys.delete(key);
    }
    if (this.keys.size !== before) this.saveCluster();
  }
}

function statusRecord(application: Application): StoredRecord['kind'] {
  const { id, state, nextExecutorId, sparkVersion, endedAtMs, exclusions, health } = application;
  return {
    $case: 'applicationStatus',
    value: {
      id,
      state,
      nextExecutorId,
      sparkVersion,
      endedAtMs,
      ending: endedAtMs ? application.reason : undefined,
      usage: application.usage && WorkUsage.create(application.usage),
      failedLaunches: health.failures,
      lastFailure: health.failures > 0 ? health.lastFailure : '',
      profiles: application.profiles.map(({ id, request, target }) => ({
        id,
        executor: request,
        target: target === Infinity ? undefined : target,
      })),
      exclusions: [...exclusions.executors.values(), ...exclusions.hosts.values()].map(
        ({ host, executorId, untilAtMs }) => ({ host, executorId, untilMs: untilAtMs }),
      ),
    },
  };
}
