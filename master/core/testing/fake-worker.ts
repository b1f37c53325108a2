import { ChildReport, type ChildSpec, ChildState } from '../../../proto/gen/hearth/v1/child.js';
import { Cordon } from '../../../proto/gen/hearth/v1/host.js';
import {
  type WorkerCommand,
  type WorkerMessage,
  WorkerRegistration,
} from '../../../proto/gen/hearth/v1/worker.js';
import { checkWorkerMessage } from '../../validation/workers.js';
import { childKey } from '../state/names.js';
import { FakePeer, type Loose, type Payload, type PeerScene } from './fake-peer.js';

/** Starts and ends children at once, unless told otherwise. */
export class FakeWorker extends FakePeer<WorkerCommand> {
  readonly children = new Map<string, ChildSpec>();
  /** Neither hears nor speaks, though its connection stays open. */
  silent = false;
  /** Leaves the children that it is told to end running. */
  slowToKill = false;
  /** Reported for every launch instead of a start. */
  launchOutcome?: Partial<ChildReport>;
  highestEpoch = 0;
  draining = false;
  cordon = Cordon.create();
  private heartbeatAtMs = 0;

  constructor(
    scene: PeerScene,
    readonly id: string,
    readonly options: Loose,
  ) {
    super(scene);
  }

  register(extra: Loose = {}) {
    const { cores = 4, memoryMib = 8192, custom, host = this.id, installations } = this.options;
    this.link = this.scene.connect(this);
    this.heartbeatAtMs = this.scene.nowMs + 15_000;
    const value = WorkerRegistration.fromPartial({
      worker: {
        id: this.id,
        host,
        port: this.options.port ?? 7000,
        installations,
        labels: this.options.labels,
        capacity: { cores, memoryMib, custom, hasLimits: this.options.hasLimits },
      },
      children: [...this.children.values()].map(({ id, resources }) => ({
        id,
        resources,
        state: ChildState.RUNNING,
      })),
      highestEpoch: this.highestEpoch,
      hasShuffleService: this.options.hasShuffleService,
      noSpace: this.options.noSpace,
      drain: this.draining ? {} : undefined,
      cordon: this.cordon,
      ...extra,
    });
    this.say({ $case: 'register', value });
    return this;
  }

  say(kind: Payload<WorkerMessage>) {
    if (this.link === undefined || this.silent) return;
    this.scene.send({
      kind: 'worker-message',
      link: this.link,
      message: checkWorkerMessage({ kind }),
    });
  }

  heartbeatIfDue() {
    if (this.scene.nowMs < this.heartbeatAtMs) return;
    this.heartbeatAtMs += 15_000;
    const { hasShuffleService = false, noSpace, embeddedShuffleService } = this.options;
    this.say({
      $case: 'heartbeat',
      value: { usage: [], hasShuffleService, noSpace, embeddedShuffleService },
    });
  }

  report(key: string, report: Partial<ChildReport>) {
    const { id, resources } = this.children.get(key)!;
    if (report.state !== ChildState.RUNNING) this.children.delete(key);
    this.say({ $case: 'report', value: ChildReport.fromPartial({ id, resources, ...report }) });
  }

  /** Ends its oldest child. */
  exit(exitCode: number, report: Partial<ChildReport> = {}) {
    this.report([...this.children.keys()][0]!, { state: ChildState.EXITED, exitCode, ...report });
  }

  override receive(command: WorkerCommand) {
    if (this.silent) return;
    const { kind, epoch } = command;
    super.receive(command);
    this.highestEpoch = Math.max(this.highestEpoch, epoch);
    if (kind?.$case === 'drain') this.draining = !kind.value.undo;
    if (kind?.$case === 'cordon') this.cordon = kind.value;
    if (kind?.$case === 'launch') {
      this.children.set(childKey(kind.value.id!), kind.value);
      this.report(childKey(kind.value.id!), this.launchOutcome ?? { state: ChildState.RUNNING });
    }
    if (kind?.$case === 'kill' && !this.slowToKill && this.children.has(childKey(kind.value)))
      this.report(childKey(kind.value), { state: ChildState.KILLED });
  }
}
