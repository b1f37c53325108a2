import { type ChildProcess, fork } from 'node:child_process';
import { setTimeout as delay } from 'node:timers/promises';
import { messageOf, UserError } from '../../common/errors.js';
import { formatDuration } from '../../common/format.js';
import { entryPath } from '../../common/package.js';
import type { StoreCalls, StoreReply } from './store/history-store.entry.js';
import type { StoreOptions } from './store/history-store.js';

type Result<Name extends keyof StoreCalls> = Promise<Awaited<ReturnType<StoreCalls[Name]>>>;

interface Waiter {
  sinceMs: number;
  /** A sweep may take long on a sound disk. */
  mayBeSlow: boolean;
  settle(reply: StoreReply): void;
}

const PATIENCE_MS = 10_000;
const MAX_OPEN_ASKS = 64;
const CLOSING_MS = 3000;
const RESTART_PAUSE_MS = 1000;

/** Calls the store, in a process that is started when needed. Calls run in the order they are made. */
export class StoreProcess {
  private child: ChildProcess | undefined;
  private readonly waiters = new Map<number, Waiter>();
  private nextNumber = 0;
  private openAsks = 0;
  private heardAtMs = 0;
  private lastEnd: { atMs: number; error: StoreReply['error'] } | undefined;

  constructor(
    private readonly options: StoreOptions,
    private readonly sweepFailed: (message: string) => void,
  ) {}

  get isHung(): boolean {
    for (const { sinceMs, mayBeSlow } of this.waiters.values()) {
      if (!mayBeSlow) return performance.now() - Math.max(sinceMs, this.heardAtMs) > PATIENCE_MS;
    }
    return false;
  }

  /** Waits for as long as the disk takes, so the caller must bound how many are open. */
  call<Name extends keyof StoreCalls>(
    name: Name,
    ...words: Parameters<StoreCalls[Name]>
  ): Result<Name> {
    return new Promise((resolve, reject) => {
      const child = (this.child ??= this.start());
      const number = this.nextNumber++;
      this.waiters.set(number, {
        sinceMs: performance.now(),
        mayBeSlow: name === 'sweep',
        settle: ({ value, error }) =>
          error ? reject(new UserError(error.message, error.kind)) : resolve(value as never),
      });
      // Sending fails only when the process has gone, which its end reports.
      if (child.connected) child.send({ number, name, words }, () => {});
    });
  }

  /** For a caller that waits: it gets an answer or a refusal within seconds. */
  async ask<Name extends keyof StoreCalls>(
    name: Name,
    ...words: Parameters<StoreCalls[Name]>
  ): Result<Name> {
    const tooSlow = (): UserError =>
      new UserError(
        `The history in ${this.options.directory} has not answered for ${formatDuration(PATIENCE_MS)}. Check that disk. Scheduling goes on without it.`,
        'unavailable',
      );
    if (this.isHung) throw tooSlow();
    if (this.openAsks >= MAX_OPEN_ASKS)
      throw new UserError(
        `The history is busy with ${MAX_OPEN_ASKS} calls. Try again.`,
        'unavailable',
      );
    this.openAsks++;
    return new Promise<Awaited<Result<Name>>>((resolve, reject) => {
      const timer = setTimeout(() => reject(tooSlow()), PATIENCE_MS).unref();
      void this.call(name, ...words)
        .then((value) => resolve(value as never), reject)
        .finally(() => {
          this.openAsks--;
          clearTimeout(timer);
        });
    });
  }

  /** Gives the process a moment to write what it has been sent. */
  async close(): Promise<void> {
    const isBusy = (): boolean => [...this.waiters.values()].some((each) => !each.mayBeSlow);
    for (let waitedMs = 0; waitedMs < CLOSING_MS && isBusy(); waitedMs += 20) await delay(20);
    this.child?.kill('SIGKILL');
    this.child?.unref();
  }

  private start(): ChildProcess {
    const { lastEnd } = this;
    if (lastEnd && performance.now() - lastEnd.atMs < RESTART_PAUSE_MS)
      throw new UserError(lastEnd.error!.message, 'unavailable');
    const child = fork(entryPath('history-store'), [JSON.stringify(this.options)], {
      // A query makes much garbage and keeps none, so a large young generation would only take memory.
      execArgv: ['--max-semi-space-size=2'],
      env: { ...process.env, NODE_OPTIONS: '' },
      serialization: 'advanced',
      stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
    });
    const ended = (cause: string): void => {
      if (this.child !== child) return;
      const message = `The history's process ended: ${cause}. It is started again when needed.`;
      const error = { message, kind: 'unavailable' } as const;
      this.child = undefined;
      this.lastEnd = { atMs: performance.now(), error };
      for (const number of [...this.waiters.keys()]) this.receive({ number, error });
    };
    child.on('message', (reply: StoreReply) => this.receive(reply));
    child.on('error', (error) => ended(messageOf(error)));
    child.once('exit', (code, signal) => ended(signal ?? `exit code ${code}`));
    return child;
  }

  private receive(reply: StoreReply): void {
    this.heardAtMs = performance.now();
    if (reply.number === undefined) return this.sweepFailed(reply.error!.message);
    this.waiters.get(reply.number)?.settle(reply);
    this.waiters.delete(reply.number);
  }
}
