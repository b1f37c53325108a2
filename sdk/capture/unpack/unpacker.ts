import { eachRecord } from '../../shuffle/record-reader.js';
import {
  type ClassHooks,
  type Factory,
  Fill,
  Flag,
  Make,
  type Operand,
  type Path,
} from '../instructions.js';
import { follow, type RootLoader } from '../paths.js';
import { type BundleMap, traceScript } from '../stack-traces.js';
import { StandIns } from './stand-in.js';

/** What a thread gives the values that it unpacks. */
export interface Surroundings {
  readonly map: BundleMap;
  readonly loadRoot: RootLoader;
  /** Where this process has a path inside a package of the driver's. */
  place(path: string): string;
  handle(kind: string, data: unknown): unknown;
  readonly refuse: (message: string) => never;
}

export interface Unpacked {
  readonly value: unknown;
  /** Gives this thread the globals that the job had added when the value was packed. */
  setGlobals(): void;
}

type Definition = Parameters<typeof define>;
type Callable = (...args: unknown[]) => unknown;
type Constructor = new (...args: unknown[]) => object;
type Compiled = (hooks: ClassHooks) => [setVariables: (values: unknown[]) => void, made: object];

interface Copy {
  readonly hooks: ClassHooks;
  readonly home: object;
  readonly setVariables: (values: unknown[]) => void;
}

export interface Things {
  readonly made: readonly unknown[];
  readonly copies: ReadonlyMap<unknown, Copy>;
}

const PAGE_BYTES = 65_536;
/** Kept from stage to stage, and with them what V8 has learnt about the code. */
const compiled = new Map<string, Compiled>();

/** Makes a new copy of what was packed. None of the job's code runs meanwhile. */
export function unpack(bytes: Uint8Array, surroundings: Surroundings, earlier?: Things): Unpacked {
  return new Unpacker(surroundings, earlier).run(bytes);
}

/** For what later packs refer to. */
export function unpackFoundation(bytes: Uint8Array, surroundings: Surroundings): Things {
  const unpacker = new Unpacker(surroundings);
  unpacker.run(bytes);
  return unpacker;
}

class Unpacker implements Things {
  readonly made: unknown[] = [];
  readonly copies = new Map<unknown, Copy>();
  private readonly globals: Definition[] = [];
  private readonly standIns: StandIns;
  /** A WebAssembly instance that is made later would write over its state. */
  private readonly lastSteps: unknown[][] = [];

  constructor(
    private readonly surroundings: Surroundings,
    private readonly earlier: Things = { made: [], copies: new Map() },
  ) {
    this.standIns = new StandIns(surroundings.refuse);
  }

  run(bytes: Uint8Array): Unpacked {
    let result: unknown;
    eachRecord(bytes, (record) => {
      const values = record as unknown[];
      const code = values.shift() as number;
      for (let at = 0; at < values.length; at++) values[at] = this.resolve(values[at] as Operand);
      if (code === Fill.result) [result] = values;
      else if (code < Fill.assign) this.made.push(this.make(code, values));
      else this.fill(code, values.shift() as object, values);
    });
    for (const [target, value, index] of this.lastSteps) setState(target as object, value, index);
    this.standIns.armed = true;
    return { value: result, setGlobals: globalSetter(this.globals) };
  }

  private resolve(operand: Operand): unknown {
    if (typeof operand !== 'object' || operand === null) return operand;
    if ('data' in operand) return operand.data;
    return operand[0] < 0 ? this.earlier.made[~operand[0]] : this.made[operand[0]];
  }

  private copyOf(made: unknown): Copy {
    return this.copies.get(made) ?? this.earlier.copies.get(made)!;
  }

  private make(code: number, values: unknown[]): unknown {
    const [first, second] = values;
    const { surroundings } = this;
    switch (code) {
      case Make.object:
        return values.length === 0 ? {} : Object.create(first as object | null);
      case Make.array:
        return [];
      case Make.symbol:
        return second ? Symbol.for(first as string) : Symbol(first as string | undefined);
      case Make.builtin:
        return this.builtin(first as Path);
      case Make.construct:
        return Reflect.construct(first as Constructor, values.slice(1));
      case Make.call:
        return Reflect.apply(first as Callable, second, values.slice(2));
      case Make.get:
        return Reflect.get(first as object, second as PropertyKey);
      case Make.factory:
        return first;
      case Make.function:
        return this.function(first as Factory, second, values.slice(2));
      case Make.revived:
        return this.revive(first as Constructor, second as object | undefined);
      case Make.standIn:
        return this.standIns.make(first as string, second as string);
      case Make.handle:
        return surroundings.handle(first as string, second);
      case Make.path:
        return surroundings.place(first as string);
      case Make.rejected:
        return rejected(first);
      case Make.copy:
        return bufferOf(first as Uint8Array, second as boolean);
      case Make.memoryBuffer:
        return grown(first as object, second as number);
      default:
        throw new Error(`A packed value has the unknown instruction ${code}.`);
    }
  }

  /** Another release of Node may lack it, which matters only if the task uses it. */
  private builtin(path: Path): unknown {
    let found: unknown;
    try {
      found = follow(path, this.surroundings.loadRoot);
    } catch (error) {
      if (path[0] === 'package') throw error;
    }
    if (found !== undefined) return found;
    const last = path.at(-1)!;
    if (typeof last !== 'string' && last[2] === 'key') return Symbol(last[0]);
    const name = path.slice(1).join('.');
    const message = `A task used ${name}, which the driver has but Node ${process.version} on this worker lacks. Run the same release of Node on both.`;
    return this.standIns.make(message, 'function');
  }

  private function(factory: Factory, owner: unknown, keys: unknown[]): unknown {
    const { name, code, shifts, isMethod } = factory;
    let create = compiled.get(name);
    if (!create) {
      if (shifts) traceScript(name, this.surroundings.map, shifts);
      const text = `${code}\n//# sourceURL=${name}`;
      // Private names exist only inside their class.
      if (owner) create = this.copyOf(owner).hooks.evaluate!(text) as Compiled;
      else compiled.set(name, (create = (0, eval)(text) as Compiled));
    }
    const hooks: ClassHooks = { keys, reviving: false };
    const [setVariables, home] = create(hooks);
    const made: unknown = isMethod ? Reflect.get(home, 'method') : home;
    this.copies.set(made, { hooks, home, setVariables });
    return made;
  }

  private revive(made: Constructor, base: object | undefined): object {
    const { hooks } = this.copyOf(made);
    const parent = Object.getPrototypeOf(made) as object;
    // For the moment, `super()` gives the object that is to get the private fields.
    if (base)
      Object.setPrototypeOf(made, function () {
        return base;
      });
    hooks.reviving = true;
    const revived = new made();
    hooks.reviving = false;
    Object.setPrototypeOf(made, parent);
    return revived;
  }

  private fill(code: number, target: object, values: unknown[]): unknown {
    const [first, second] = values;
    switch (code) {
      case Fill.assign:
        for (let at = 0; at < values.length; at += 2)
          (target as Record<string, unknown>)[values[at] as string] = values[at + 1];
        return;
      case Fill.define:
        return define(target, first as PropertyKey, second as number, values[2], values[3]);
      case Fill.elements:
        return Array.prototype.push.apply(target, values);
      case Fill.calls: {
        const [method, arity] = [
          Reflect.get(target, first as string) as Callable,
          second as number,
        ];
        for (let at = 2; at < values.length; at += arity)
          Reflect.apply(method, target, values.slice(at, at + arity));
        return;
      }
      case Fill.prototype:
        return Reflect.setPrototypeOf(target, first as object | null);
      case Fill.variables:
        return this.copyOf(target).setVariables(values);
      case Fill.home:
        return Reflect.setPrototypeOf(this.copyOf(target).home, first as object | null);
      case Fill.privates: {
        const { hooks } = this.copyOf(first);
        return hooks[second ? 'setStatics' : 'setPrivates']!(target, values.slice(2));
      }
      case Fill.global:
        return this.globals.push([target, ...values] as Definition);
      case Fill.include:
        return;
      case Fill.lock:
        return Object.preventExtensions(target);
      case Fill.webAssembly:
        return this.lastSteps.push([target, ...values]);
      default:
        throw new Error(`A packed value has the unknown instruction ${code}.`);
    }
  }
}

function define(target: object, key: PropertyKey, flags: number, a: unknown, b: unknown): void {
  const has = (flag: number): boolean => (flags & flag) !== 0;
  // A function whose `name` or `length` is set again becomes slower to use.
  if (typeof target === 'function' && flags === Flag.configurable) {
    if (Reflect.getOwnPropertyDescriptor(target, key)?.value === a && a !== undefined) return;
  }
  Reflect.defineProperty(target, key, {
    enumerable: has(Flag.enumerable),
    configurable: has(Flag.configurable),
    ...(has(Flag.accessor)
      ? { get: a as Callable, set: b as Callable }
      : { value: a, writable: has(Flag.writable) }),
  });
}

function globalSetter(definitions: readonly Definition[]): () => void {
  return () => definitions.forEach((definition) => define(...definition));
}

function rejected(reason: unknown): Promise<never> {
  const promise = Promise.reject(reason as Error);
  promise.catch(() => {});
  return promise;
}

function bufferOf(bytes: Uint8Array, isShared: boolean): ArrayBufferLike {
  const buffer = isShared ? new SharedArrayBuffer(bytes.length) : new ArrayBuffer(bytes.length);
  new Uint8Array(buffer).set(bytes);
  return buffer;
}

function grown(target: object, sizeBytes: number): ArrayBuffer {
  const memory = target as { buffer: ArrayBuffer; grow(pages: number): void };
  const missingBytes = sizeBytes - memory.buffer.byteLength;
  if (missingBytes > 0) memory.grow(missingBytes / PAGE_BYTES);
  return memory.buffer;
}

/** Of a WebAssembly memory, table or global. */
function setState(target: object, value: unknown, index: unknown): void {
  if ('buffer' in target) {
    const bytes = value as Uint8Array;
    new Uint8Array(grown(target, bytes.length)).set(bytes);
  } else if (typeof index === 'number') {
    const table = target as { length: number; grow(count: number): void; set: Callable };
    if (index >= table.length) table.grow(index + 1 - table.length);
    table.set(index, value);
  } else if (!Object.is(Reflect.get(target, 'value'), value)) {
    Reflect.set(target, 'value', value);
  }
}
