import type { ExecutorEnding } from '../../../../common/event-log/events.js';
import { type ExecutorInfo, ExecutorState } from '../../../../proto/gen/hearth/v1/application.js';
import type { SchedulerEvent, MasterMessage } from '../../core/messages.js';

const ENDINGS: Partial<Record<ExecutorState, ExecutorEnding>> = {
  [ExecutorState.EXITED]: 'EXITED',
  [ExecutorState.FAILED]: 'FAILED',
  [ExecutorState.KILLED]: 'KILLED',
  [ExecutorState.LOST]: 'LOST',
};

/** The application's executors as the master sees them. Turns its news into scheduler events. */
export class ExecutorRoster {
  private readonly live = new Map<number, ExecutorInfo>();
  /** Ended, or as good as: the driver has asked for their death. */
  private readonly dismissedIds = new Set<number>();
  /** The latest word on each live executor, which a lost leader may not have received. */
  private readonly told = new Map<number, MasterMessage>();

  constructor(private readonly apply: (event: SchedulerEvent) => void) {}

  get cores(): number {
    return [...this.live.values()].reduce((sum, info) => sum + (info.resources?.cores ?? 0), 0);
  }

  workerOf(executorId: number): string {
    return this.live.get(executorId)?.workerId ?? '';
  }

  isDismissed(executorId: number): boolean {
    return this.dismissedIds.has(executorId);
  }

  update(info: ExecutorInfo): void {
    const { id: executorId, state } = info;
    const ending = ENDINGS[state];
    if (ending) return this.end(executorId, ending, reasonOf(info));
    const before = this.live.get(executorId)?.state;
    this.live.set(executorId, info);
    if (state === before || this.isDismissed(executorId)) return;
    if (state === ExecutorState.RUNNING) this.apply({ kind: 'executor-launched', executorId });
    const draining = state === ExecutorState.DECOMMISSIONED;
    if (draining || before === ExecutorState.DECOMMISSIONED)
      this.apply({ kind: 'executor-draining', executorId, draining });
  }

  /** Takes a leader's whole list, and returns what that leader must be told again. */
  resume(executors: ExecutorInfo[]): MasterMessage[] {
    const listed = new Set(executors.map(({ id }) => id));
    const gone = [...this.live.keys()].filter((id) => !listed.has(id));
    for (const id of gone) this.end(id, 'LOST', 'it ended while the master was away');
    for (const info of executors) this.update(info);
    return [...this.told.values()];
  }

  noteTold(message: MasterMessage): void {
    if (message.$case === 'executorReady') this.told.set(message.value.executorId, message);
    if (message.$case !== 'killExecutors') return;
    for (const id of message.value.executorIds) {
      if (!this.isDismissed(id)) this.told.set(id, message);
      this.dismissedIds.add(id);
    }
  }

  private end(executorId: number, state: ExecutorEnding, reason: string): void {
    this.live.delete(executorId);
    this.told.delete(executorId);
    this.dismissedIds.add(executorId);
    this.apply({ kind: 'executor-ended', executorId, state, reason });
  }
}

function reasonOf({ message, exitCode }: ExecutorInfo): string {
  return message || (exitCode === undefined ? 'it ended' : `it exited with code ${exitCode}`);
}
