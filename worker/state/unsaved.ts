import { messageOf } from '../../common/errors.js';
import type { Logger } from '../../common/log.js';

/**
 * Changes to the worker's records that its disk has refused. The worker goes on without them, so
 * that the master still hears of its children, and makes them once the disk allows it.
 */
export class Unsaved {
  private readonly changes = new Map<string, () => void>();

  constructor(private readonly log: Logger) {}

  /** A change replaces any earlier one of the same subject. */
  attempt(subject: string, change: () => void): void {
    try {
      change();
      this.changes.delete(subject);
    } catch (error) {
      if (!this.changes.has(subject))
        this.log.warn(`could not store ${subject}, and will try again: ${messageOf(error)}`);
      this.changes.set(subject, change);
    }
  }

  discard(subject: string): void {
    this.changes.delete(subject);
  }

  retry(): void {
    for (const [subject, change] of this.changes) this.attempt(subject, change);
  }
}
