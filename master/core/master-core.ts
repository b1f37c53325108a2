import { UserError } from '../../common/errors.js';
import type { Capacity } from '../../proto/gen/hearth/v1/capacity.js';
import {
  type ApplicationDetail,
  type ApplicationInfo,
  type DriverInfo,
  MasterState,
  type WorkerInfo,
} from '../../proto/gen/hearth/v1/cluster.js';
import type { StoredRecord } from '../../proto/gen/hearth/v1/master_state.js';
import type { SparkInstallation } from '../../proto/gen/hearth/v1/resources.js';
import type { QueueInfo } from '../../proto/gen/hearth/v1/scheduling.js';
import type { ClusterTotals, DetachedApplication, WorkerDetail } from '../master-api.js';
import type { Effect, LinkId, MasterEvent, RecordedWork } from './events.js';
import { onApplicationMessage } from './handlers/application-messages.js';
import { onRequest } from './handlers/requests.js';
import { restore } from './handlers/restore.js';
import { onWorkerLinkClosed, onWorkerMessage } from './handlers/worker-messages.js';
import { capacityOf } from './rules/capacity/capacity.js';
import { endWait, reviewWaits } from './rules/explain/review.js';
import { awaitDriver } from './rules/lifecycle/absent-drivers.js';
import { unclaimedOf } from './rules/lifecycle/strays.js';
import { makeRoom } from './rules/making-room/make-room.js';
import { place } from './rules/placement/place.js';
import type { EndCount } from './state/end-counts.js';
import type { Driver, Work } from './state/model.js';
import { noteWaits } from './state/ledger.js';
import { State, type StateOptions } from './state/state.js';
import {
  applicationDetail,
  applicationInfo,
  clusterTotals,
  driverInfo,
  queueInfos,
  workerDetail,
  workerInfo,
} from './views.js';
import { workView } from './work-view.js';

export interface CoreOptions extends StateOptions {
  /** The least epoch to use. */
  termEpoch: number;
  /** All that earlier terms stored, by key. */
  records: Iterable<[string, StoredRecord]>;
}

/**
 * A leading master as a state machine: an event and the time go in, and effects come out. It
 * trusts messages to have passed validation.
 */
export class MasterCore {
  private readonly state: State;
  private wakeDueMs = 0;
  private reviewDueMs = 0;
  private reviewedMs = 0;

  constructor({ termEpoch, records, ...options }: CoreOptions) {
    this.state = new State(options);
    restore(this.state, new Map(records), termEpoch);
  }

  handle(event: MasterEvent, nowMs: number): Effect[] {
    const { state } = this;
    const pausedMs = state.clock.advanceTo(nowMs);
    if (pausedMs > 0)
      state.log('warn', { pausedMs }, 'this master was paused; no timeout counts that time');
    try {
      this.dispatch(event);
    } catch (error) {
      if (!(error instanceof UserError) || event.kind === 'wake') throw error;
      if (event.kind !== 'request') state.close(event.link, error);
      else state.emit({ kind: 'refuse', requestId: event.requestId, error });
    }
    for (const work of state.unfiled) state.emit({ kind: 'file', work: workView(state, work) });
    // Clearing allocates a new table, even for an empty set.
    if (state.unfiled.size > 0) state.unfiled.clear();
    this.askForWake(event.kind === 'wake');
    return state.takeEffects();
  }

  get masterState(): MasterState {
    return this.state.recovery.awaited.size > 0 ? MasterState.RECOVERING : MasterState.ALIVE;
  }

  get epoch(): number {
    return this.state.sequences.epoch;
  }

  get counters(): Readonly<State['counters']> {
    return this.state.counters;
  }

  endCounts(): Iterable<EndCount> {
    return this.state.endCounts.values();
  }

  capacity(): Capacity {
    return capacityOf(this.state);
  }

  totals(): ClusterTotals {
    return clusterTotals(this.state);
  }

  workers(): WorkerInfo[] {
    return [...this.state.workers.values()].map(workerInfo);
  }

  applications(): ApplicationInfo[] {
    const { state } = this;
    return [...state.applications.finished.values(), ...state.applications.active.values()]
      .sort((a, b) => a.number - b.number)
      .map((application) => applicationInfo(state, application));
  }

  drivers(): DriverInfo[] {
    const { finished, active } = this.state.drivers;
    return [...finished.values(), ...active.values()]
      .sort((a, b) => a.number - b.number)
      .map((driver) => driverInfo(this.state, driver));
  }

  queues(): QueueInfo[] {
    return queueInfos(this.state);
  }

  application(id: string): ApplicationDetail | undefined {
    const application = this.state.applications.get(id);
    return application && applicationDetail(this.state, application);
  }

  driver(id: string): DriverInfo | undefined {
    const driver = this.state.drivers.get(id);
    return driver && driverInfo(this.state, driver);
  }

  worker(id: string): WorkerDetail | undefined {
    const worker = this.state.workers.get(id);
    return worker && workerDetail(worker);
  }

  work(id: string): RecordedWork | undefined {
    const work = this.state.work(id);
    return work && workView(this.state, work);
  }

  activeViews(): RecordedWork[] {
    const { applications, drivers } = this.state;
    const active = [...applications.active.values(), ...drivers.active.values()];
    return active.map((work) => workView(this.state, work));
  }

  /** When the application registered, or the driver was submitted. */
  startOf(id: string): number | undefined {
    const work = this.state.work(id);
    return work?.kind === 'driver' ? work.submittedAtMs : work?.startedAtMs;
  }

  ownerOf(id: string): string | undefined {
    const known = this.state.work(id);
    // Nobody is known to own unclaimed work, so only those who may act on all work can end it.
    return known?.description.user ?? (unclaimedOf(this.state, id).length > 0 ? '' : undefined);
  }

  descriptionOf(id: string): Work['description'] | undefined {
    return this.state.work(id)?.description;
  }

  driverDescription(id: string): Driver['description'] | undefined {
    return this.state.drivers.get(id)?.description;
  }

  /** All that has neither ended nor been told to. Drivers come first. */
  activeWork(): Pick<Work, 'id' | 'description'>[] {
    const { drivers, applications } = this.state;
    const going = [...drivers.active.values()].filter((driver) => !driver.killRequested);
    return [...going, ...applications.active.values()];
  }

  installations(): SparkInstallation[] {
    return this.state.installations.present();
  }

  knownInstallations(): SparkInstallation[] {
    return this.state.installations.known();
  }

  detachedApplications(): DetachedApplication[] {
    return [...this.state.applications.active.values()]
      .filter((application) => application.link === undefined)
      .map(({ id, token, description }) => ({ id, token, description }));
  }

  /** The uploads that an active driver or application may still fetch. */
  referencedArtifacts(): Set<string> {
    const owners = [
      ...this.state.drivers.active.values(),
      ...this.state.applications.active.values(),
    ];
    const artifacts = owners.flatMap(({ description }) => description.launch?.artifacts ?? []);
    return new Set(artifacts.map((artifact) => artifact.digest));
  }

  private dispatch(event: MasterEvent): void {
    const { state } = this;
    switch (event.kind) {
      case 'worker-message':
        return onWorkerMessage(state, event.link, event.message);
      case 'application-message':
        return onApplicationMessage(state, event.link, event.message, event.groups);
      case 'link-closed':
        return this.onLinkClosed(event.link, event.silentMs);
      case 'request':
        return onRequest(state, event.requestId, event.request);
      case 'wake':
        return this.onWake();
    }
  }

  private onLinkClosed(link: LinkId, silentMs?: number): void {
    const worker = this.state.workers.onLink(link);
    const application = this.state.applications.onLink(link);
    if (worker) onWorkerLinkClosed(this.state, worker);
    if (application) awaitDriver(this.state, application, silentMs);
  }

  private onWake(): void {
    const { state } = this;
    state.clock.runDueTimers();
    if (state.pool.isPlacementDue) for (const served of place(state)) endWait(state, served);
    if (state.clock.elapsedMs < this.reviewDueMs) return;
    this.reviewDueMs = state.clock.elapsedMs + state.reviewIntervalMs;
    noteWaits(state, state.clock.elapsedMs - this.reviewedMs);
    this.reviewedMs = state.clock.elapsedMs;
    makeRoom(state);
    reviewWaits(state);
  }

  private askForWake(justWoken: boolean): void {
    const { state } = this;
    const { elapsedMs } = state.clock;
    const dueMs = state.pool.isPlacementDue
      ? elapsedMs
      : Math.min(state.clock.nextDueMs(), this.reviewDueMs);
    if (!justWoken && dueMs >= this.wakeDueMs) return;
    this.wakeDueMs = dueMs;
    state.emit({ kind: 'wake', inMs: Math.max(0, dueMs - elapsedMs) });
  }
}
