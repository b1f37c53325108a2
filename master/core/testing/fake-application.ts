import { stateName } from '../../../common/format.js';
import {
  type ApplicationDescription,
  type ApplicationEvent,
  type ApplicationMessage,
  Demand,
} from '../../../proto/gen/hearth/v1/application.js';
import { checkApplicationMessage } from '../../validation/submissions.js';
import { FakePeer, type Loose, type Payload, type PeerScene } from './fake-peer.js';

export class FakeApplication extends FakePeer<ApplicationEvent> {
  id = '';

  constructor(
    scene: PeerScene,
    readonly token: string,
    readonly description: ApplicationDescription,
    private readonly groups?: string[],
  ) {
    super(scene);
  }

  get detail() {
    return this.scene.core.application(this.id)!;
  }

  get info() {
    return this.detail.info!;
  }

  get state() {
    return stateName(this.info.state);
  }

  /** Its live executors, as "worker:cores". */
  get placement() {
    const live = this.detail.executors.filter((executor) => !executor.endedAtMs);
    return live.map(({ workerId, resources }) => `${workerId}:${resources!.cores}`);
  }

  get executorStates() {
    return this.detail.executors.map((executor) => stateName(executor.state));
  }

  register() {
    this.link = this.scene.connect(this);
    const { token, description, id: applicationId } = this;
    this.say({ $case: 'register', value: { token, description, applicationId } });
    return this;
  }

  say(kind: Payload<ApplicationMessage>) {
    if (this.link === undefined) return;
    const message = checkApplicationMessage({ kind });
    this.scene.send({ kind: 'application-message', link: this.link, message, groups: this.groups });
  }

  target(total: number, profileId = 0, executor?: any) {
    this.say({ $case: 'setTargets', value: { profiles: [{ profileId, total, executor }] } });
  }

  demand(pendingTasks: number, executors: Loose[] = [], unschedulableTasks = 0) {
    this.say({
      $case: 'demand',
      value: Demand.fromPartial({ pendingTasks, executors, unschedulableTasks }),
    });
  }

  kill(...executorIds: number[]) {
    this.say({ $case: 'killExecutors', value: { executorIds, reason: '' } });
  }

  finish() {
    this.say({ $case: 'finish', value: { failure: '' } });
  }

  override receive(event: ApplicationEvent) {
    super.receive(event);
    if (event.kind?.$case === 'accepted') this.id = event.kind.value.applicationId;
  }
}
