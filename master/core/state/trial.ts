import type { ResourceRequest } from '../../../proto/gen/hearth/v1/resources.js';
import type { Driver, Executor, Work } from './model.js';
import { sizeOf } from './resources.js';
import type { State } from './state.js';

/**
 * Changes the counts as if work had ended or been placed, so that the real limits and shares can
 * say what would follow. Whoever begins one undoes it before the event goes on.
 */
export class Trial {
  private readonly undoings: (() => void)[] = [];

  constructor(private readonly state: State) {}

  /** A point to undo to. */
  get mark(): number {
    return this.undoings.length;
  }

  undoTo(mark: number): void {
    while (this.undoings.length > mark) this.undoings.pop()!();
  }

  /** For the caller's own changes. */
  onUndo(undoing: () => void): void {
    this.undoings.push(undoing);
  }

  end(child: Executor | Driver): void {
    const { executors } = this.state;
    if (child.kind === 'driver') return this.charge(child, sizeOf(child.resources), -1);
    executors.setCounted(child, false);
    this.onUndo(() => executors.setCounted(child, true));
  }

  setRunning(work: Work, isRunning: boolean): void {
    const { isRunning: before = false } = work;
    this.state.usage.setRunning(work, isRunning);
    this.onUndo(() => this.state.usage.setRunning(work, before));
  }

  grant(work: Work, size: ResourceRequest): void {
    this.charge(work, size, 1);
    this.setRunning(work, true);
    if (work.kind === 'driver') return;
    work.cores += size.cores;
    this.onUndo(() => (work.cores -= size.cores));
  }

  private charge(work: Work, size: ResourceRequest, sign: 1 | -1): void {
    this.state.usage.charge(work, size, sign);
    this.onUndo(() => this.state.usage.charge(work, size, sign === 1 ? -1 : 1));
  }
}
