import { instrument, type Instrumented } from '../source/instrument.js';
import { HOOKS, type Script, type Unit, type Variable } from '../source/unit.js';

/** Gives the variable of this number, or with the number negated, sets it. */
export type Reader = (number: number, value?: unknown) => unknown;

export interface ClassFacts {
  /** Of its fields whose names are computed. */
  readonly keys: PropertyKey[];
  /** Whether functions inside it use its private names. */
  readonly lends: boolean;
  statics(self: object): unknown[];
  /** The values of its private fields, if the object has them. */
  privates?(object: object): unknown[] | undefined;
}

/** Where one of the job's functions came from. */
export interface Origin {
  readonly unit: Unit;
  readonly read?: Reader;
  /** The object that a method was written in. */
  readonly home?: object;
  readonly facts?: ClassFacts;
}

type Note = Omit<Origin, 'unit'> & { unit?: Unit };

const METHOD_MARK = /\/\*\$hearth\$(\d+)\*\/\}$/;
// eslint-disable-next-line @typescript-eslint/unbound-method -- It is called on other functions.
const nativeToString = Function.prototype.toString;

const units = new Map<number, Unit>();
const classesByPrototype = new WeakMap<object, object>();
/** The classes that lend their private names, by the unit that they were made from. */
const lenders = new Map<number, object[]>();

class Passthrough {
  constructor(target: object) {
    return target;
  }
}

/** Adds a private field to a function. A job may make millions, and a WeakMap is far slower. */
class Noted extends Passthrough {
  readonly #note: Note;

  constructor(target: object, note: Note) {
    super(target);
    this.#note = note;
  }

  static noteOf(target: object): Note | undefined {
    return #note in target ? target.#note : undefined;
  }
}

/** What instrumented code calls. */
const hooks = {
  fn(made: object, id: number, read?: Reader): object {
    // Of two declarations of one name, the later is the one that exists, and is announced last.
    const earlier = Noted.noteOf(made);
    if (earlier) Object.assign(earlier, { unit: units.get(id), read });
    else new Noted(made, { unit: units.get(id), read });
    return made;
  },
  object(home: object, read?: Reader): object {
    const note = (member: unknown): unknown =>
      typeof member === 'function' && !Noted.noteOf(member) && new Noted(member, { read, home });
    for (const key of Reflect.ownKeys(home)) {
      const { value, get, set } = Reflect.getOwnPropertyDescriptor(home, key) as Record<
        string,
        unknown
      >;
      [value, get, set].forEach(note);
    }
    return home;
  },
  class(made: { prototype: object }, id: number, read: Reader, facts: ClassFacts): void {
    new Noted(made, { unit: units.get(id), read, facts });
    classesByPrototype.set(made.prototype, made);
    if (facts.lends) lenders.set(id, [...(lenders.get(id) ?? []), made]);
    hooks.object(made, read);
    hooks.object(made.prototype, read);
  },
  compiler: (named: unknown): unknown => (named === Function ? compile : named),
};

/** Stands in for `Function`, so that the functions which generated code makes can be copied too. */
function compile(...parts: string[]): unknown {
  // eslint-disable-next-line @typescript-eslint/no-implied-eval -- The job asked for it.
  const text = `(${nativeToString.call(new Function(...parts))})`.replace(' anonymous', ' ');
  const made = (0, eval)(prepareScript({ text, isBundle: false }).code) as object;
  return Object.defineProperty(made, 'name', { value: 'anonymous' });
}

/** The script's code as the driver must run it. */
export function prepareScript(script: Script): Instrumented {
  if (!(HOOKS in globalThis)) install();
  const instrumented = instrument(script);
  for (const unit of instrumented.units) units.set(unit.id, unit);
  return instrumented;
}

function install(): void {
  Object.defineProperty(globalThis, HOOKS, { value: hooks });
  // Code that sends a function's text elsewhere must not send the calls of the hooks with it.
  // eslint-disable-next-line @typescript-eslint/unbound-method -- A method has no prototype.
  Function.prototype.toString = {
    toString(this: object): string {
      if (this === Function.prototype.toString) return nativeToString.call(nativeToString);
      const unit = typeof this === 'function' ? originOf(this)?.unit : undefined;
      return unit ? unit.script.text.slice(unit.start, unit.end) : nativeToString.call(this);
    },
  }.toString;
}

/** Undefined unless the job's code made the function. */
export function originOf(made: object): Origin | undefined {
  const note = Noted.noteOf(made);
  if (note?.unit) return note as Origin;
  const unit = units.get(Number(METHOD_MARK.exec(nativeToString.call(made))?.[1]));
  if (!unit) return undefined;
  if (note) return Object.assign(note, { unit });
  // A private method, which its class could not show to the hooks.
  const [owner, other] = lenders.get(unit.owner?.classId ?? 0) ?? [];
  return owner && !other && !unit.usesSuper ? { unit, read: originOf(owner)!.read } : undefined;
}

export const UNSET = Symbol('not yet initialised');

export function valueOf({ read }: Origin, { number }: Variable): unknown {
  try {
    return read!(number);
  } catch {
    return UNSET;
  }
}

export function classOfPrototype(prototype: object): object | undefined {
  return classesByPrototype.get(prototype);
}

/** The class whose private names the function uses. */
export function ownerOf({ unit: { owner }, read }: Origin): object | undefined {
  return owner && lenders.get(owner.classId)!.find((made) => read!(owner.number, made));
}

export function nativeTextOf(made: object): string {
  return nativeToString.call(made);
}
