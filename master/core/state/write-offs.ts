import type { Worker } from './model.js';
import type { Records } from './records.js';
import type { WorkerList } from './worker-list.js';

/** Most dead workers never return. Past this many, the oldest one's children count as unclaimed. */
const MAX_WORKERS = 10_000;

/**
 * The master's note of each process that it has given up and that may still run. Without one, it
 * could not tell such a process from one whose record the store has lost.
 */
export class WriteOffs {
  /** Child keys by worker id, oldest first. */
  private readonly byWorker = new Map<string, Set<string>>();

  constructor(
    private readonly durable: boolean,
    private readonly records: Records,
    private readonly workers: WorkerList,
  ) {}

  on(workerId: string): ReadonlySet<string> | undefined {
    return this.byWorker.get(workerId);
  }

  restore(workerId: string, childKeys: string[]): void {
    if (childKeys.length > 0) this.byWorker.set(workerId, new Set(childKeys));
  }

  add(worker: Worker, childKeys: string[]): void {
    const { byWorker, records } = this;
    if (childKeys.length === 0 || !this.durable) return;
    const keys = byWorker.get(worker.id) ?? new Set();
    for (const key of childKeys) keys.add(key);
    byWorker.delete(worker.id);
    byWorker.set(worker.id, keys);
    records.saveWorker(worker);
    if (byWorker.size <= MAX_WORKERS) return;
    const oldestId = byWorker.keys().next().value!;
    byWorker.delete(oldestId);
    const oldest = this.workers.get(oldestId);
    if (oldest) records.saveWorker(oldest);
    else records.dropWorker(oldestId);
  }

  /** Drops the notes of the children that the worker no longer has. */
  keepOnly(worker: Worker, keep: (key: string) => boolean): void {
    const keys = this.byWorker.get(worker.id);
    if (!keys) return;
    for (const key of keys) if (!keep(key)) keys.delete(key);
    if (keys.size === 0) this.byWorker.delete(worker.id);
    this.records.saveWorker(worker);
  }
}
