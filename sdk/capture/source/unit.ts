import { applyEdits, type Edit, type EditedText, type Range } from './edits.js';

/** Begins every name that is added to a job's code. Alone, it names the hooks that the code calls. */
export const HOOKS = '$hearth$';

/** A variable of the job, or a `this`, an `arguments` or the class around a function. */
export interface Variable {
  /** What a function's reader is asked for. Unique in the process. */
  readonly number: number;
  readonly name: string;
  /** What it is called in a task's copy of the function. */
  readonly alias: string;
  /** An inner function assigns to it, so the copies of all that use it must share one. */
  readonly shared: boolean;
  /** Whoever called the function around it may hold the same object. */
  readonly isParameter?: boolean;
  /** Where the job's own code reads it: in which function, and after which of its actions. */
  readonly reads: { at: number; actionEnd?: number; within: Range }[];
}

/** The keys in `a.b[c].d`, with undefined for those that are computed. */
export type Keys = readonly (string | undefined)[];
/** Among keys, a call of `get`. */
export const LOOKUP = 'get()';

/** How a function alters a variable, or what that holds. */
export interface Alteration {
  readonly at: number;
  /** If it only calls methods such as `push`: the keys from the variable to what it calls them on. */
  readonly receivers?: readonly Keys[];
  /** As `++` and `push` do, it builds on the calls before it, whereas a memo does not. */
  readonly accumulates: boolean;
  /** It looks before it stores. */
  readonly mayBeMemo: boolean;
  /** What has been accumulated then affects what the function does. */
  readonly feedsBack: boolean;
  /** The function itself has no use for what it changes. */
  readonly onlyWrites: boolean;
}

/** Of a variable from outside the function. */
export interface Change extends Alteration {
  readonly variable: Variable;
}

/** A call of what the keys lead to from an outer variable, or one that is given that. */
export interface Call {
  readonly variable: Variable;
  readonly keys: Keys;
  readonly at: number;
  readonly passedTo?: { readonly name: string; readonly index: number };
  /** If nothing takes its result: where the function around it begins. */
  readonly droppedIn?: number;
}

export interface Script {
  readonly text: string;
  /** False for code that the job made with `Function`. */
  readonly isBundle: boolean;
}

/** A function, method or class as it is written, of which a job may make many instances. */
export interface Unit extends Range {
  readonly id: number;
  readonly script: Script;
  readonly kind: 'function' | 'method' | 'class';
  /** Its own text, without the key of a method. */
  readonly range: Range;
  readonly strict: boolean;
  readonly inPackage: boolean;
  readonly variables: Variable[];
  /** They make its text an expression that stands alone. */
  readonly edits: Edit[];
  readonly changes: Change[];
  readonly calls: Call[];
  /** What it does to its `this`, and to its arguments by their index. */
  alters?: Map<number | 'this', Alteration>;
  /** Where it calls `fetch` and drops the promise. */
  droppedFetch?: number;
  /** The function that it is written in, or an empty range at the top level. */
  readonly around: Range;
  /** The class whose private names it uses, and inside which its copy must be made. */
  owner?: { readonly number: number; readonly classId: number };
  givesValue?: boolean;
  /** Though it is not async, its text shows that it returns one. */
  givesPromise?: boolean;
  usesSuper?: boolean;
  hasPrivateMembers?: boolean;
  isDerived?: boolean;
  /** Why no copy can be made. */
  obstacle?: string;
}

/**
 * The text of a function that makes a copy of the unit, and gives it after a function that sets its
 * variables. Those that the driver has yet to initialise stay so, and fail when they are read.
 */
export function factoryOf(unit: Unit, unset: readonly Variable[]): EditedText {
  const set = unit.variables.filter((variable) => !unset.includes(variable));
  const declare = (variables: readonly Variable[]): string =>
    variables.map(({ alias }) => `let ${alias};`).join('');
  const assign = set.map(({ alias }, index) => `${alias}=${HOOKS}[${index}];`).join('');
  const setter = `(${HOOKS})=>{${assign}}`;
  const head = `(function(${HOOKS}){${unit.strict ? '"use strict";' : ''}${declare(set)}return[${setter},`;
  const { code, shifts } = applyEdits(unit.script.text, unit.range, unit.edits, head);
  return { code: `${code}];${declare(unset)}})`, shifts };
}
