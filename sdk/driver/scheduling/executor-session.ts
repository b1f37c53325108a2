import type { MessageStream } from '../../../common/rpc/message-stream.js';
import {
  type AttachRequest,
  AttachResponse,
  type TaskLaunch,
} from '../../../proto/gen/hearth/v1/executor.js';
import type { Stage } from '../../plan/job-runner.js';
import { asBuffer } from '../../shuffle/frames.js';

export type ExecutorStream = MessageStream<AttachRequest, AttachResponse>;

/** Gathers what the driver has to say to one executor, and remembers what that executor knows. */
export class ExecutorSession {
  private unsent?: AttachResponse;
  private readonly knownStageIds = new Set<number>();
  /** Never worth a message of their own. */
  private readonly endedStageIds = new Set<number>();

  constructor(private readonly stream: ExecutorStream) {}

  /** The next message, which `flush` sends. */
  draft(): AttachResponse {
    return (this.unsent ??= AttachResponse.create());
  }

  launch(stage: Stage, launch: TaskLaunch): void {
    this.endedStageIds.delete(stage.id);
    if (!this.knownStageIds.has(stage.id)) this.introduce(stage);
    this.draft().launches.push(launch);
  }

  forget(stageId: number): void {
    if (this.knownStageIds.has(stageId)) this.endedStageIds.add(stageId);
  }

  flush(): void {
    const message = this.unsent;
    if (!message) return;
    this.unsent = undefined;
    for (const stageId of this.endedStageIds) {
      message.forgetStageIds.push(stageId);
      this.knownStageIds.delete(stageId);
    }
    this.endedStageIds.clear();
    this.stream.send(message);
  }

  close(): void {
    this.unsent = undefined;
    this.stream.close();
  }

  private introduce(stage: Stage): void {
    this.draft().stages.push({ stageId: stage.id, plan: asBuffer(stage.plan) });
    this.knownStageIds.add(stage.id);
  }
}
