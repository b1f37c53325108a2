// The master's note of each process that it has given up and that may still run. Without one, it
// could not tell such a process from one whose record the store has lost.
import type { Worker } from './model.js';
import type { World } from './state.js';

/** Most dead workers never return. Past this many, the oldest one's children count as unclaimed. */
const MAX_WORKERS = 10_000;

export function writeOff(world: World, worker: Worker, childKeys: string[]): void {
  const { writtenOff, records } = world;
  if (childKeys.length === 0 || !world.options.durable) return;
  const keys = writtenOff.get(worker.id) ?? new Set();
  for (const key of childKeys) keys.add(key);
  writtenOff.delete(worker.id);
  writtenOff.set(worker.id, keys);
  records.saveWorker(worker);
  if (writtenOff.size <= MAX_WORKERS) return;
  const oldestId = writtenOff.keys().next().value!;
  writtenOff.delete(oldestId);
  const oldest = world.workers.get(oldestId);
  if (oldest) records.saveWorker(oldest);
  else records.dropWorker(oldestId);
}

/** Drops the notes of the children that the worker no longer has. */
export function keepWrittenOff(world: World, worker: Worker, keep: (key: string) => boolean): void {
  const keys = world.writtenOff.get(worker.id);
  if (!keys) return;
  for (const key of keys) if (!keep(key)) keys.delete(key);
  if (keys.size === 0) world.writtenOff.delete(worker.id);
  world.records.saveWorker(worker);
}
