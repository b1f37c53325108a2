import type { Logger } from '../common/log.js';
import { SilentHostError } from '../common/net/host-silence.js';
import type { MessageStream } from '../common/rpc/message-stream.js';
import type { LinkId, MasterEvent, Output, RecordedWork, Replies, Request } from './core/events.js';
import type { MasterCore } from './core/master-core.js';
import { Outbox } from './core/outbox.js';
import { encodeRecord } from './record-codec.js';
import type { Term } from './store/recovery-backend.js';

export interface LeaderOptions {
  core: MasterCore;
  /** Undefined if there is no need to store anything. */
  term: Term | undefined;
  log: Logger;
  hasUsers(): boolean;
  file(work: RecordedWork): void;
  /** Called after each event. */
  changed(): void;
  /** The core is now ahead of the store, so this leader must be stopped. */
  writeFailed(error: unknown): void;
}

const RETRY_WAKE_MS = 1000;

/** Runs a core: gives it events and the time, and carries out its effects. */
export class Leader {
  readonly writes = { batches: 0, records: 0, seconds: 0 };
  private readonly outbox = new Outbox();
  private readonly links = new Map<LinkId, MessageStream<unknown, unknown>>();
  private readonly requests = new Map<
    number,
    { resolve(value: unknown): void; reject(error: Error): void }
  >();
  private readonly ready: Output[][] = [];
  private nextId = 1;
  private cancelWake = (): void => {};
  private writeScheduled = false;
  private stopped = false;

  constructor(private readonly options: LeaderOptions) {}

  start(): void {
    this.wake();
  }

  /** `toEvent` may throw, which closes the stream. */
  attach<Incoming>(
    stream: MessageStream<Incoming, never>,
    toEvent: (link: LinkId, message: Incoming) => MasterEvent,
  ): void {
    const link = this.nextId++;
    this.links.set(link, stream);
    stream.listen({
      message: (message) => {
        if (this.links.has(link)) this.handle(toEvent(link, message));
      },
      closed: (error) => {
        const silentMs = error instanceof SilentHostError ? error.silentMs : undefined;
        if (this.links.delete(link)) this.handle({ kind: 'link-closed', link, silentMs });
      },
    });
  }

  request<R extends Request>(request: R): Promise<Replies[R['kind']]> {
    const requestId = this.nextId++;
    return new Promise((resolve, reject) => {
      this.requests.set(requestId, { resolve, reject });
      this.handle({ kind: 'request', requestId, request });
    });
  }

  /** Whatever still waits for a write is never sent. */
  stop(streamError: Error, requestError = streamError): void {
    this.stopped = true;
    this.cancelWake();
    const streams = [...this.links.values()];
    this.links.clear();
    for (const stream of streams) stream.close(streamError);
    for (const request of this.requests.values()) request.reject(requestError);
    this.requests.clear();
  }

  private handle(event: MasterEvent): void {
    if (this.stopped) return;
    const { core, log, term } = this.options;
    const effects = core.handle(event, Date.now());
    for (const effect of effects) {
      if (effect.kind === 'log') log[effect.level](effect.fields, effect.message);
      else if (effect.kind === 'wake') this.wakeIn(effect.inMs);
    }
    const kept = term ? effects : effects.filter((effect) => effect.kind !== 'store');
    this.deliver(this.outbox.add(kept));
    this.scheduleWrite();
    this.options.changed();
  }

  private wake(): void {
    try {
      this.handle({ kind: 'wake' });
    } catch (error) {
      // Exiting would cost every application its master, and without a store its life.
      this.options.log.error({ err: error }, 'a scheduling round failed');
      this.wakeIn(RETRY_WAKE_MS);
    }
  }

  private wakeIn(delayMs: number): void {
    this.cancelWake();
    if (delayMs === 0) {
      const immediate = setImmediate(() => this.wake());
      this.cancelWake = () => clearImmediate(immediate);
    } else {
      const timer = setTimeout(() => this.wake(), delayMs);
      this.cancelWake = () => clearTimeout(timer);
    }
  }

  /** Waits for the end of this turn of the event loop, whose events then share one write. */
  private scheduleWrite(): void {
    if (this.writeScheduled || !this.outbox.canWrite) return;
    this.writeScheduled = true;
    setImmediate(() => {
      this.writeScheduled = false;
      if (!this.stopped) void this.write();
    });
  }

  private async write(): Promise<void> {
    const changes = [...this.outbox.beginWrite()].map(([key, record]) => ({
      key,
      value: record && encodeRecord(key, record, this.options.hasUsers()),
    }));
    const startedMs = performance.now();
    try {
      await this.options.term!.write(changes);
    } catch (error) {
      if (!this.stopped) this.options.writeFailed(error);
      return;
    }
    this.writes.batches++;
    this.writes.records += changes.length;
    this.writes.seconds += (performance.now() - startedMs) / 1000;
    const released = this.outbox.finishWrite();
    this.scheduleWrite();
    this.deliver(released);
  }

  /** A gateway in this process may answer from within `send`; its answers' outputs then queue. */
  private deliver(outputs: Output[]): void {
    if (outputs.length === 0 || this.ready.push(outputs) > 1) return;
    try {
      for (const batch of this.ready) for (const output of batch) this.emit(output);
    } finally {
      this.ready.length = 0;
    }
  }

  private emit(output: Output): void {
    switch (output.kind) {
      case 'send-worker':
        return this.links.get(output.link)?.send(output.command);
      case 'send-application':
        return this.links.get(output.link)?.send(output.event);
      case 'close':
        return this.links.get(output.link)?.close(output.error);
      case 'file':
        return this.options.file(output.work);
      case 'reply':
        this.requests.get(output.requestId)?.resolve(output.value);
        return void this.requests.delete(output.requestId);
      case 'refuse':
        this.requests.get(output.requestId)?.reject(output.error);
        return void this.requests.delete(output.requestId);
    }
  }
}
