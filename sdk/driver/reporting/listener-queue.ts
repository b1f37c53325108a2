import { setImmediate as nextTurn } from 'node:timers/promises';
import { messageOf } from '../../../common/errors.js';
import type { HearthEvent, Listener } from '../../../common/event-log/events.js';

/** Beyond its capacity a queue still takes this many of the rarer events, of stages and above. */
const RESERVE = 10_000;

/** Feeds one listener in order, without letting it delay or fail the application. */
export class ListenerQueue {
  private events: HearthEvent[] = [];
  /** The events being handed over, the next one last. */
  private batch: HearthEvent[] = [];
  private waitingCount = 0;
  private draining?: Promise<void>;
  private hasDropped = false;
  private hasFailed = false;

  constructor(
    readonly name: string,
    private readonly listener: Listener,
    private readonly capacity: number,
    private readonly warn: (message: string) => void,
  ) {}

  push(event: HearthEvent): void {
    const ofTask = event.type === 'taskStart' || event.type === 'taskEnd';
    if (this.waitingCount >= this.capacity + (ofTask ? 0 : RESERVE)) return this.drop();
    this.events.push(event);
    this.waitingCount++;
    this.draining ??= this.drain();
  }

  async drained(): Promise<void> {
    await this.draining;
  }

  /** Removes the events that the listener has not been given, and returns them in order. */
  takeWaiting(): HearthEvent[] {
    const waiting = [...this.batch.splice(0).reverse(), ...this.events.splice(0)];
    this.waitingCount -= waiting.length;
    return waiting;
  }

  private async drain(): Promise<void> {
    while (this.events.length > 0) {
      await nextTurn();
      this.batch = this.events.reverse();
      this.events = [];
      for (let event = this.batch.pop(); event; event = this.batch.pop()) {
        try {
          const outcome = this.listener(event);
          if (outcome instanceof Promise) await outcome;
        } catch (error) {
          if (!this.hasFailed)
            this.warn(`${this.name} failed on ${event.type}: ${messageOf(error)}`);
          this.hasFailed = true;
        }
        this.waitingCount--;
      }
    }
    this.draining = undefined;
  }

  private drop(): void {
    if (this.hasDropped) return;
    this.hasDropped = true;
    this.warn(
      `${this.name} is too slow, and misses some events. Raise spark.scheduler.listenerbus.eventqueue.capacity.`,
    );
  }
}
