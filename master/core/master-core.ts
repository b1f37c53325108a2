import { UserError } from '../../common/errors.js';
import {
  type ApplicationDetail,
  type ApplicationInfo,
  type DriverInfo,
  MasterState,
  type WorkerInfo,
} from '../../proto/gen/hearth/v1/cluster.js';
import type { StoredRecord } from '../../proto/gen/hearth/v1/master_state.js';
import type { SparkInstallation } from '../../proto/gen/hearth/v1/resources.js';
import type { ClusterTotals, DetachedApplication } from '../master-api.js';
import { onApplicationLinkClosed, onApplicationMessage } from './rules/lifecycle/applications.js';
import type { Effect, LinkId, MasterEvent } from './events.js';
import { reviewWaits } from './rules/explain/review.js';
import { onWorkerLinkClosed } from './rules/lifecycle/liveness.js';
import { isPlacementDue, place } from './rules/placement/place.js';
import { preempt } from './rules/placement/preemption.js';
import { restore } from './handlers/restore.js';
import { onRequest } from './handlers/requests.js';
import { unclaimedOf } from './rules/lifecycle/strays.js';
import * as views from './views.js';
import { onWorkerMessage } from './handlers/worker-messages.js';
import { World, type WorldOptions } from './state/state.js';

export interface CoreOptions extends WorldOptions {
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
  private readonly world: World;
  private wakeDueMs = 0;
  private reviewDueMs = 0;

  constructor({ termEpoch, records, ...options }: CoreOptions) {
    this.world = new World(options);
    restore(this.world, new Map(records), termEpoch);
  }

  handle(event: MasterEvent, nowMs: number): Effect[] {
    const { world } = this;
    const pausedMs = world.clock.advanceTo(nowMs);
    if (pausedMs > 0)
      world.log('warn', { pausedMs }, 'this master was paused; no timeout counts that time');
    try {
      this.dispatch(event);
    } catch (error) {
      if (!(error instanceof UserError) || event.kind === 'wake') throw error;
      if (event.kind !== 'request') world.close(event.link, error);
      else world.effects.push({ kind: 'refuse', requestId: event.requestId, error });
    }
    this.askForWake(event.kind === 'wake');
    const { effects } = world;
    world.records.flushInto(effects);
    world.effects = [];
    return effects;
  }

  get state(): MasterState {
    return this.world.awaited.size > 0 ? MasterState.RECOVERING : MasterState.ALIVE;
  }

  get epoch(): number {
    return this.world.epoch;
  }

  get counters(): Readonly<World['counters']> {
    return this.world.counters;
  }

  totals(): ClusterTotals {
    return views.clusterTotals(this.world);
  }

  workers(): WorkerInfo[] {
    return [...this.world.workers.values()].map(views.workerInfo);
  }

  applications(): ApplicationInfo[] {
    const { world } = this;
    return [...world.finishedApplications.values(), ...world.applications.values()]
      .sort((a, b) => a.number - b.number)
      .map((application) => views.applicationInfo(world, application));
  }

  drivers(): DriverInfo[] {
    const { finishedDrivers, drivers } = this.world;
    return [...finishedDrivers.values(), ...drivers.values()]
      .sort((a, b) => a.number - b.number)
      .map(views.driverInfo);
  }

  application(id: string): ApplicationDetail | undefined {
    const application = this.world.application(id);
    return application && views.applicationDetail(this.world, application);
  }

  driver(id: string): DriverInfo | undefined {
    const driver = this.world.driver(id);
    return driver && views.driverInfo(driver);
  }

  ownerOf(id: string): string | undefined {
    const known = this.world.application(id) ?? this.world.driver(id);
    // Nobody is known to own unclaimed work, so only those who may act on all work can end it.
    return known?.description.user ?? (unclaimedOf(this.world, id).length > 0 ? '' : undefined);
  }

  installations(): SparkInstallation[] {
    return this.world.installations.present();
  }

  knownInstallations(): SparkInstallation[] {
    return this.world.installations.known();
  }

  detachedApplications(): DetachedApplication[] {
    return [...this.world.applications.values()]
      .filter((application) => application.link === undefined)
      .map(({ id, token, description }) => ({ id, token, description }));
  }

  /** The uploads that an active driver or application may still fetch. */
  referencedArtifacts(): Set<string> {
    const owners = [...this.world.drivers.values(), ...this.world.applications.values()];
    const artifacts = owners.flatMap(({ description }) => description.launch?.artifacts ?? []);
    return new Set(artifacts.map((artifact) => artifact.digest));
  }

  private dispatch(event: MasterEvent): void {
    const { world } = this;
    switch (event.kind) {
      case 'worker-message':
        return onWorkerMessage(world, event.link, event.message);
      case 'application-message':
        return onApplicationMessage(world, event.link, event.message);
      case 'link-closed':
        return this.onLinkClosed(event.link, event.silentMs);
      case 'request':
        return onRequest(world, event.requestId, event.request);
      case 'wake':
        return this.onWake();
    }
  }

  private onLinkClosed(link: LinkId, silentMs?: number): void {
    const worker = this.world.workerLinks.get(link);
    const application = this.world.applicationLinks.get(link);
    if (worker) onWorkerLinkClosed(this.world, worker);
    if (application) onApplicationLinkClosed(this.world, application, silentMs);
  }

  private onWake(): void {
    const { world } = this;
    world.clock.runDueTimers();
    if (isPlacementDue(world)) place(world);
    if (world.clock.elapsedMs < this.reviewDueMs) return;
    this.reviewDueMs = world.clock.elapsedMs + world.reviewIntervalMs;
    if (world.config.policy === 'FAIR' && world.config.preemption) preempt(world);
    reviewWaits(world);
  }

  private askForWake(justWoken: boolean): void {
    const { world } = this;
    const { elapsedMs } = world.clock;
    const dueMs = isPlacementDue(world)
      ? elapsedMs
      : Math.min(world.clock.nextDueMs(), this.reviewDueMs);
    if (!justWoken && dueMs >= this.wakeDueMs) return;
    this.wakeDueMs = dueMs;
    world.effects.push({ kind: 'wake', inMs: Math.max(0, dueMs - elapsedMs) });
  }
}
