import { ApplicationState } from '../../../proto/gen/hearth/v1/application.js';
import type { StoredApplication } from '../../../proto/gen/hearth/v1/master_state.js';
import type { LinkId } from '../events.js';
import type { Application, Terms } from './model.js';
import { executorName } from './names.js';
import type { Records } from './records.js';
import type { Usage } from './usage.js';
import { WorkList } from './work-list.js';
import type { WriteOffs } from './write-offs.js';

export class ApplicationList extends WorkList<Application> {
  private readonly byLink = new Map<LinkId, Application>();
  private readonly byDriver = new Map<string, Set<Application>>();
  private forgotten = 0;

  constructor(
    maxFinished: number,
    private readonly records: Records,
    private readonly writeOffs: WriteOffs,
    private readonly usage: Usage,
  ) {
    super(maxFinished);
  }

  get hasForgottenAny(): boolean {
    return this.forgotten > 0;
  }

  onLink(link: LinkId): Application | undefined {
    return this.byLink.get(link);
  }

  /** The active ones that this cluster-mode driver runs. */
  ofDriver(driverId: string): Iterable<Application> {
    return this.byDriver.get(driverId) ?? [];
  }

  /** Lists it as active. It has no profile yet. */
  add(stored: StoredApplication, terms: Terms): Application {
    const application: Application = {
      ...stored,
      kind: 'application',
      terms,
      description: stored.description!,
      endedAtMs: 0,
      state: ApplicationState.WAITING,
      profiles: [],
      executors: new Map(),
      endedExecutors: new Map(),
      nextExecutorId: 0,
      cores: 0,
      sparkVersion: '',
      workerIds: new Set(),
      health: { failures: 0, provenExecutors: 0, lastFailure: '', backoffs: new Map() },
      allocation: { initializing: true, nextIncrease: 1 },
      exclusions: {
        executors: new Map(),
        hosts: new Map(),
        failures: new Map(),
        reportIds: new Set(),
      },
      stages: [],
      timeline: [],
    };
    this.list(application);
    const { driverId } = application.description;
    if (driverId)
      this.byDriver.set(driverId, (this.byDriver.get(driverId) ?? new Set()).add(application));
    return application;
  }

  /** Without a link, detaches it. */
  setLink(application: Application, link: LinkId | undefined): void {
    if (application.link !== undefined) this.byLink.delete(application.link);
    if (link !== undefined) this.byLink.set(link, application);
    application.link = link;
  }

  override retire(application: Application): void {
    const { driverId } = application.description;
    const siblings = this.byDriver.get(driverId);
    siblings?.delete(application);
    if (siblings?.size === 0) this.byDriver.delete(driverId);
    this.usage.setRunning(application, false);
    super.retire(application);
  }

  protected override forget(application: Application): void {
    this.forgotten++;
    for (const executor of application.executors.values())
      this.writeOffs.add(executor.worker, [executorName(executor)]);
    super.forget(application);
    this.records.dropApplication(application);
  }
}
