import { type ChildProcess, fork } from 'node:child_process';
import { isFaultSignal } from '../../common/lmdb/fault-signals.js';
import { entryPath } from '../../common/package.js';
import type { Change, StoreReply, StoreRequest } from './shuffle-store.entry.js';

/** LMDB itself could not use the file, as opposed to its process failing to run. */
export class StoreFault extends Error {
  override readonly name = 'StoreFault';
}

/** The process that has the store's file open. It takes one request at a time. */
export class StoreProcess {
  isRunning = true;
  private readonly child: ChildProcess;
  private readonly ended: Promise<Error>;
  private waiter: ((reply: StoreReply | Error) => void) | undefined;

  constructor(file: string) {
    this.child = fork(entryPath('shuffle-store'), [file], {
      execArgv: [],
      env: { ...process.env, NODE_OPTIONS: '' },
      serialization: 'advanced',
      stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
    });
    this.child.on('message', (reply: StoreReply) => this.waiter?.(reply));
    this.ended = new Promise((resolve) => {
      this.child.on('error', resolve).once('exit', (code, signal) => {
        const message = `the store's process ended with ${signal ?? `exit code ${code}`}`;
        resolve(isFaultSignal(signal) ? new StoreFault(message) : new Error(message));
      });
    });
    void this.ended.then((reason) => {
      this.isRunning = false;
      this.waiter?.(reason);
    });
  }

  async ask(request: StoreRequest): Promise<Required<Change>[]> {
    const reply = await new Promise<StoreReply | Error>((resolve) => {
      this.waiter = resolve;
      this.post(request);
    });
    if (reply instanceof Error) throw reply;
    if ('error' in reply) throw new (reply.isSystemError ? Error : StoreFault)(reply.error);
    return reply.entries;
  }

  async retire(): Promise<void> {
    this.post({ type: 'retire' });
    await this.ended;
  }

  private post(request: StoreRequest): void {
    // Sending fails only when the process has gone, which `ended` reports better.
    if (this.child.connected) this.child.send(request, () => {});
  }
}
