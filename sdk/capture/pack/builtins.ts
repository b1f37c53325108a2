import { isBuiltin } from 'node:module';
import { isProxy } from 'node:util/types';
import type { Part, Path, Step } from '../instructions.js';
import { INTRINSICS } from '../paths.js';
import { originOf } from './origins.js';

/** Reading one of these loads code or prints a warning. */
const UNTOUCHED = /^(_|(main|parent)Module$|allowedNodeEnvironmentFlags$|report$|std(in|out|err)$)/;
/** Data that describes the driver, and so is copied. */
const DRIVER_FACTS = new Set<unknown>([process.versions, process.release]);
const LOADED_MODULE = /^NativeModule (?!internal\/)(.+)$/;

/**
 * What Node and native packages export. A task's process has its own of each, so these are sent as
 * the way to reach them, and are not copied.
 */
class Builtins {
  private readonly paths = new Map<unknown, Path>();
  private readonly roots = new Set<string>();
  /** What is still to be looked into. Breadth first, so that each gets its plainest path. */
  private queue: [holder: object, path: Path][] = [];

  /** Must come before the job's code runs, which may replace what it finds. */
  addFor(globals: ReadonlySet<string>, modules: Iterable<string>): void {
    this.add(globalThis, ['global', ''], false);
    for (const name of Object.getOwnPropertyNames(globalThis)) {
      const isLazy = 'get' in Reflect.getOwnPropertyDescriptor(globalThis, name)!;
      if (!isLazy || globals.has(name) || /^(process|Buffer)$/.test(name)) this.addGlobal(name);
    }
    for (const [name, make] of Object.entries(INTRINSICS)) this.add(make(), ['intrinsic', name]);
    for (const name of ['events', ...modules]) this.addModule(name);
    this.explore();
  }

  addRoot(value: unknown, path: Path): void {
    this.add(value, path);
    this.explore();
  }

  pathOf(value: unknown): Path | undefined {
    return this.paths.get(value);
  }

  /** Also looks where a job can get to without naming it. */
  search(value: object): Path | undefined {
    if (this.paths.has(value)) return this.paths.get(value);
    const name: unknown = Reflect.getOwnPropertyDescriptor(value, 'name')?.value;
    if (typeof name === 'string' && name in globalThis) this.addGlobal(name);
    for (const entry of [...(Reflect.get(process, 'moduleLoadList') as string[])]) {
      this.addModule(LOADED_MODULE.exec(entry)?.[1] ?? '');
    }
    this.explore();
    return this.paths.get(value);
  }

  private addGlobal(name: string): void {
    if (this.isNew(`global ${name}`)) this.add(Reflect.get(globalThis, name), ['global', name]);
  }

  private addModule(specifier: string): void {
    if (!isBuiltin(specifier) || /^(node:)?(_|sys$|punycode$|wasi$|domain$)/.test(specifier))
      return;
    if (this.isNew(specifier)) this.add(process.getBuiltinModule(specifier), ['module', specifier]);
  }

  private isNew(root: string): boolean {
    return !this.roots.has(root) && Boolean(this.roots.add(root));
  }

  private add(value: unknown, path: Path, explore = true): void {
    const type = typeof value;
    if (value === null || (type !== 'object' && type !== 'function' && type !== 'symbol')) return;
    if (this.paths.has(value) || DRIVER_FACTS.has(value)) return;
    if (Array.isArray(value) && value !== Array.prototype) return;
    if (type === 'function' && originOf(value as object)) return;
    this.paths.set(value, path);
    if (explore && type !== 'symbol') this.queue.push([value as object, path]);
  }

  private explore(): void {
    for (const [holder, path] of this.queue) {
      if (holder === process.env || (isProxy(holder) && typeof holder !== 'function')) continue;
      for (const key of Reflect.ownKeys(holder)) this.addProperty(holder, key, path);
    }
    this.queue = [];
  }

  private addProperty(holder: object, key: string | symbol, path: Path): void {
    const isSymbol = typeof key === 'symbol';
    const name = isSymbol ? (key.description ?? '') : key;
    const to = (part: Part): Path => {
      const step: Step = part === 'value' && !isSymbol ? name : [name, isSymbol, part];
      return [...path, step];
    };
    if (isSymbol && !Symbol.keyFor(key)) this.add(key, to('key'));
    const descriptor = Reflect.getOwnPropertyDescriptor(holder, key)!;
    const isRoot = path.length === 2;
    let value: unknown = descriptor.value;
    if (descriptor.get ?? descriptor.set) {
      this.add(descriptor.get, to('get'), false);
      this.add(descriptor.set, to('set'), false);
      if (!isRoot || isSymbol || !descriptor.enumerable || UNTOUCHED.test(name)) return;
      value = attempt(() => Reflect.get(holder, key));
    }
    // Further in lie caches and other state, which are no part of what a module offers.
    const isOffered = path.length <= 3 && !isSymbol && !name.startsWith('_');
    if (typeof value !== 'object' || name === 'prototype' || isOffered)
      this.add(value, to('value'), path.length < 7);
  }
}

function attempt(read: () => unknown): unknown {
  try {
    return read();
  } catch {
    return undefined;
  }
}

export const builtins = new Builtins();
