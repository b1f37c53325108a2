import { EventEmitter } from 'node:events';
import { Dirent } from 'node:fs';
import type { Path, Step } from './instructions.js';

const prototypeOf = (value: unknown): object => Object.getPrototypeOf(value) as object;

/** Parts of JavaScript and Node that no global leads to. */
export const INTRINSICS: Record<string, () => object> = {
  AsyncFunction: () => prototypeOf(async () => {}),
  GeneratorFunction: () => prototypeOf(function* () {}),
  AsyncGeneratorFunction: () => prototypeOf(async function* () {}),
  TypedArray: () => prototypeOf(Uint8Array),
  Iterator: () => prototypeOf(prototypeOf([].keys())),
  AsyncIterator: () => prototypeOf(prototypeOf(prototypeOf(async function* () {}.call(0)))),
  ArrayIterator: () => prototypeOf([].keys()),
  // For the symbols that are their keys.
  emitter: () => new EventEmitter(),
  dirent: () => new Dirent(),
};

/** Loads the roots that a thread cannot find by itself. */
export type RootLoader = (root: 'package' | 'sdk', name: string) => unknown;

export function follow([root, name, ...steps]: Path, load: RootLoader): unknown {
  let value: unknown;
  if (root === 'global') value = name === '' ? globalThis : Reflect.get(globalThis, name);
  else if (root === 'intrinsic') value = INTRINSICS[name]!();
  else value = root === 'module' ? process.getBuiltinModule(name) : load(root, name);
  for (const step of steps) value = take(value as object, step);
  return value;
}

function take(holder: object, step: Step): unknown {
  if (typeof step === 'string') return Reflect.get(holder, step);
  const [name, isSymbol, part] = step;
  const key = isSymbol
    ? Object.getOwnPropertySymbols(holder).find(({ description }) => description === name)!
    : name;
  return part === 'key' ? key : Reflect.getOwnPropertyDescriptor(holder, key)![part];
}
