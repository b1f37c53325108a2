/**
 * A packed value is a run of instructions in the record format, each an array that begins with one
 * of these. An operand is a primitive, `{ data }`, `[n]` for the nth thing made, or `[~n]` for
 * the nth of a foundation. Things are made empty and filled later, so they can form circles.
 */
export const Make = {
  /** prototype, or nothing for a plain object */
  object: 0,
  array: 1,
  /** description, whether it is from Symbol.for */
  symbol: 2,
  /** data: a `Path` */
  builtin: 3,
  /** constructor, arguments... */
  construct: 4,
  /** function, this, arguments... */
  call: 5,
  /** object, key */
  get: 6,
  /** data: a `Factory` */
  factory: 7,
  /** factory, the class that lends private names, computed keys... */
  function: 8,
  /** class, the object to give its private fields to, or nothing for a new one */
  revived: 9,
  /** message, its `typeof` */
  standIn: 10,
  /** kind, data */
  handle: 11,
  /** a text that begins with a path inside a package */
  path: 12,
  /** reason */
  rejected: 13,
  /** data: the bytes of an ArrayBuffer, whether it is shared */
  copy: 14,
  /** a WebAssembly memory, its size in bytes */
  memoryBuffer: 15,
} as const;

/** The first operand of each is the thing to fill. */
export const Fill = {
  /** key, value, ... */
  assign: 20,
  /** key, flags, value or getter, setter */
  define: 21,
  /** values to append... */
  elements: 22,
  /** method, number of arguments for each call, arguments... */
  calls: 23,
  prototype: 24,
  /** values... */
  variables: 25,
  /** the prototype of a method's home */
  home: 26,
  /** class, whether they are static, values... */
  privates: 27,
  lock: 28,
  /** The bytes of a memory, the value of a global, or an entry of a table and its index. */
  webAssembly: 29,
  /** What was packed. */
  result: 30,
  /** Does nothing. Its operands are packed because it names them. */
  include: 31,
  /** As `define`, on a global. It is done each time that a thread turns to the value. */
  global: 32,
} as const;

export const Flag = { enumerable: 1, configurable: 2, writable: 4, accessor: 8 } as const;

export type Operand = Primitive | readonly [number] | { readonly data: unknown };
export type Primitive = string | number | bigint | boolean | null | undefined;

/** How to reach something that every process has its own of: a root, its name, then keys. */
export type Path = readonly [
  root: 'global' | 'intrinsic' | 'module' | 'package' | 'sdk',
  name: string,
  ...steps: Step[],
];

/** A key, or a list: a symbol's description or a key, and which part of the property is meant. */
export type Step = string | readonly [key: string, isSymbol: boolean, part: Part];
export type Part = 'value' | 'get' | 'set' | 'key';

export interface Factory {
  /** Unique to its code in the application. */
  readonly name: string;
  readonly code: string;
  /** Into the bundle. Absent for code that the job generated. */
  readonly shifts?: number[];
  readonly isMethod: boolean;
}

/** What a class's copy shares with the code that makes it. */
export interface ClassHooks {
  keys: unknown[];
  reviving: boolean;
  setPrivates?(object: object, values: unknown[]): void;
  setStatics?(self: object, values: unknown[]): void;
  evaluate?(code: string): unknown;
}
