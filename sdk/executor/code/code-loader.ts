import { readFileSync } from 'node:fs';
import { BundleMap } from '../../capture/stack-traces.js';
import { NotCopiedError } from '../../capture/unpack/stand-in.js';
import {
  type Surroundings,
  type Things,
  unpack,
  type Unpacked,
  unpackFoundation,
} from '../../capture/unpack/unpacker.js';
import * as sdk from '../../index.js';
import { SDK_GLOBAL } from '../../plan/sdk-global.js';
import type { Broadcast } from '../../plan/shared-values.js';
import type { Code } from '../../plan/stage-spec.js';
import { decodeRecord } from '../../shuffle/record-reader.js';
import type { RunningTask } from '../running-task.js';
import { LruCache } from '../lru-cache.js';
import type { ThreadSetup } from '../thread-messages.js';
import { counterInTask } from './task-counters.js';
import { guardFiles } from './task-files.js';
import { hearthInTask } from './task-hearth.js';
import { TaskPackages } from './task-packages.js';
import { TaskVariables } from './task-variables.js';

/** One for each step of a segment, or undefined where it has none. */
export type Functions = readonly unknown[];

const MOST_COPIES = 16;
/**
 * The budget for kept copies, as a share of a task's shuffle memory. It is small because a copy
 * takes several times the size of its parcel.
 */
const COPIES_SHARE = 1 / 8;

/** Makes a thread's copies of the job's functions, and keeps them for as long as they may be used. */
export class CodeLoader {
  /** Whose fault it is when a copy refuses something. */
  private task?: RunningTask;
  private readonly inUse: [code: Code, id: () => string][] = [];
  private readonly ofStages = new WeakMap<Code, Unpacked>();
  private readonly recent: LruCache<Unpacked>;
  /** Each lasts for as long as some copy uses it. */
  private readonly broadcasts = new Map<string, WeakRef<Broadcast<unknown>>>();
  private foundation?: { id: string; things: Things; idleCount: number };
  private readonly variables: TaskVariables;
  private readonly packages: TaskPackages;
  private readonly enterFolder: (driverFolder: string) => void;
  private readonly surroundings: Surroundings;

  constructor(private readonly setup: ThreadSetup) {
    const refuse = (message: string): never => {
      const error = new NotCopiedError(message);
      if (this.task) this.task.refusal ??= error;
      throw error;
    };
    this.recent = new LruCache(setup.executionBytes * COPIES_SHARE, MOST_COPIES);
    this.variables = new TaskVariables(refuse);
    this.packages = new TaskPackages(setup);
    this.enterFolder = guardFiles(setup, refuse);
    Reflect.set(globalThis, Symbol.for(SDK_GLOBAL), sdk);
    this.surroundings = {
      map: new BundleMap(() => readFileSync(setup.bundlePath, 'utf8')),
      loadRoot: (root, name) => (root === 'sdk' ? sdk : this.packages.hooks.load(name)),
      place: (path) => this.packages.place(path),
      handle: (kind, data) => this.handle(kind, data, refuse),
      refuse,
    };
  }

  taskStarted(task: RunningTask): void {
    this.task = task;
  }

  /** A task that stopped half way may have left what it captured half changed. */
  taskEnded(succeeded: boolean): void {
    for (const [code, id] of succeeded ? [] : this.inUse) {
      this.ofStages.delete(code);
      this.recent.remove(id());
      if (code.foundation) this.foundation = undefined;
    }
    this.inUse.length = 0;
    this.task = undefined;
  }

  /** For code that has a function or a command. */
  async load(code: Code, task: RunningTask): Promise<Functions> {
    const { parcel, lifetime, driver } = code;
    this.variables.apply(driver!);
    this.enterFolder(driver!.folder);
    if (!parcel) return [];
    // Equal functions can act differently under other variables, and may remember what they did.
    const id = (): string => JSON.stringify([parcel.id, code.foundation?.id, driver]);
    let copy = this.ofStages.get(code);
    if (!copy && lifetime === 'thread') copy = this.recent.get(id());
    if (!copy) {
      const sizeBytes = [parcel, ...code.broadcasts].reduce((sum, ref) => sum + ref.sizeBytes, 0);
      copy = await this.copy(code, sizeBytes, task);
      // Keep even a copy that will not be reused, because it holds the broadcasts that the next
      // copy needs.
      this.recent.put(id(), copy, sizeBytes);
    }
    if (lifetime !== 'task') this.ofStages.set(code, copy);
    copy.setGlobals();
    this.inUse.push([code, id]);
    return copy.value as Functions;
  }

  private async copy(code: Code, sizeBytes: number, task: RunningTask): Promise<Unpacked> {
    const held = code.broadcasts.map(({ id }) => this.broadcasts.get(id)?.deref());
    this.recent.makeRoom(sizeBytes);
    for (const [id, broadcast] of this.broadcasts)
      if (!broadcast.deref()) this.broadcasts.delete(id);
    for (const [index, ref] of code.broadcasts.entries())
      held[index] ??= lazilyDecoded(await task.readParcel(ref));
    await this.packages.prepare(code.packages, task);
    const bytes = await task.readParcel(code.parcel!);
    code.broadcasts.forEach(({ id }, index) => this.broadcasts.set(id, new WeakRef(held[index]!)));
    const copy = unpack(bytes, this.surroundings, await this.foundationOf(code, task));
    // Until here, nothing else keeps the broadcasts.
    held.length = 0;
    return copy;
  }

  private async foundationOf(code: Code, task: RunningTask): Promise<Things | undefined> {
    if (!code.foundation) {
      if (this.foundation && ++this.foundation.idleCount > MOST_COPIES) this.foundation = undefined;
      return undefined;
    }
    const id = JSON.stringify([code.foundation.id, code.driver]);
    const isReusable = code.lifetime === 'thread';
    if (isReusable && this.foundation?.id === id) {
      this.foundation.idleCount = 0;
      return this.foundation.things;
    }
    // Earlier copies would keep their own foundation, or the same values, beside the new one.
    this.foundation = undefined;
    this.recent.makeRoom(Infinity);
    const things = unpackFoundation(await task.readParcel(code.foundation), this.surroundings);
    if (isReusable) this.foundation = { id, things, idleCount: 0 };
    return things;
  }

  private handle(kind: string, data: unknown, refuse: (message: string) => never): unknown {
    if (kind === 'broadcast') return this.broadcasts.get(data as string)!.deref();
    if (kind === 'counter') return counterInTask(data as number);
    return hearthInTask(this.setup, refuse);
  }
}

function lazilyDecoded(given: Uint8Array): Broadcast<unknown> {
  let bytes: Uint8Array | undefined = given;
  let value: unknown;
  return {
    get value() {
      if (bytes) [value, bytes] = [decodeRecord(bytes), undefined];
      return value;
    },
  };
}
