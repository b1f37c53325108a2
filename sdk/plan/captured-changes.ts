import { isMap, isProxy, isSet } from 'node:util/types';
import { UserError } from '../../common/errors.js';
import { type Origin, originOf, UNSET, valueOf } from '../capture/pack/origins.js';
import { contains } from '../capture/source/edits.js';
import type { Change, Unit, Variable } from '../capture/source/unit.js';
import type { JobSource } from './job-source.js';
import { DriverBroadcast } from './shared-values.js';

/** The values of a function's outer variables at some moment. */
export type Bindings = ReadonlyMap<Variable, unknown>;

const REMEDY =
  'A task changes only its own copy. Use hearth.counter(), or return the values and collect or reduce them.';

/**
 * Refuses a function that would change its copy of a variable where the job expects the original
 * to change. Gives the changes that make a record's result depend on the records before it.
 */
export function checkChanges(
  fn: object,
  label: string,
  source: JobSource,
): { change: Change; isInHelper: boolean }[] {
  const feedback = [];
  const functions = withHelpers(fn);
  const units = [...functions.values()].map(({ unit }) => unit);
  for (const [made, origin] of functions) {
    for (const change of lostChanges(origin)) {
      const { variable, accumulates, feedsBack } = change;
      const changes = (): string =>
        `The function of ${label} changes "${variable.name}" (${source.lineAt(change.at)})`;
      const read = laterRead(origin.unit, change, units);
      if (read !== undefined)
        throw new UserError(
          `${changes()}, which the job reads afterwards (${source.lineAt(read)}). ${REMEDY}`,
        );
      // Nothing shows who else reads the object.
      if (variable.name === 'this' && accumulates && made === fn)
        throw new UserError(`${changes()}. ${REMEDY}`);
      if (feedsBack) feedback.push({ change, isInHelper: made !== fn });
    }
  }
  return feedback;
}

function lostChanges(origin: Origin): Change[] {
  const { changes, calls, start } = origin.unit;
  const throughMethods = calls
    .filter(({ variable, method }) => addsToItsObject(valueOf(origin, variable), method))
    .map(({ variable }) => {
      return { variable, at: start, accumulates: true, mayBeMemo: false, feedsBack: false };
    });
  const direct = changes.filter(
    ({ variable, receiver }) => !receiver || leadsToCollection(valueOf(origin, variable), receiver),
  );
  return [...direct, ...throughMethods];
}

/** On anything but a collection, a method such as `add` or `set` may well reach the outside. */
function leadsToCollection(value: unknown, keys: NonNullable<Change['receiver']>): boolean {
  if (typeof value !== 'object' || value === null || isProxy(value)) return false;
  if (keys.length === 0) return Array.isArray(value) || isMap(value) || isSet(value);
  if (value instanceof DriverBroadcast) return true;
  const [key = Object.keys(value)[0], ...rest] = keys;
  // With nothing in it yet, it is the task that would put something there.
  if (key === undefined) return true;
  return leadsToCollection(Reflect.getOwnPropertyDescriptor(value, key)?.value, rest);
}

function addsToItsObject(value: unknown, name: string): boolean {
  const unit = ownMethod(value, name);
  return unit?.changesThis === true && !unit.givesValue;
}

/** If the job's own code has it, and not a package. */
function ownMethod(value: unknown, name: string): Unit | undefined {
  for (let at = value; Object(at) === at && !isProxy(at); at = Object.getPrototypeOf(at)) {
    const found: unknown = Reflect.getOwnPropertyDescriptor(at as object, name)?.value;
    const unit = typeof found === 'function' ? originOf(found)?.unit : undefined;
    if (found !== undefined) return unit?.inPackage ? undefined : unit;
  }
  return undefined;
}

/** The job may well share a memo with its tasks, unless it looks at that right after an action. */
function laterRead(unit: Unit, change: Change, inTask: readonly Unit[]): number | undefined {
  return change.variable.reads.find(({ at, actionEnd, within }) => {
    if (inTask.some((each) => contains(each, { start: at, end: at }))) return false;
    const isAround = inTask.some((each) => contains(within, each));
    if (change.mayBeMemo) return actionEnd !== undefined && (!isAround || actionEnd >= unit.end);
    return at > inTask[0]!.end || !(isAround || contains(unit.around, within));
  })?.at;
}

/** The function, and those of the job's own that it calls by name. */
function withHelpers(fn: object): Map<object, Origin> {
  const found = new Map<object, Origin>();
  const add = (value: unknown): void => {
    const origin = typeof value === 'function' ? originOf(value) : undefined;
    if (origin && !origin.unit.inPackage) found.set(value as object, origin);
  };
  add(fn);
  for (const origin of found.values())
    for (const variable of origin.unit.variables) add(valueOf(origin, variable));
  return found;
}

/** Of the variables that hold a primitive, as only those can be kept at no cost. */
export function bindingsOf(fn: object): Bindings {
  const origin = originOf(fn);
  if (!origin || origin.unit.inPackage) return new Map();
  const entries = origin.unit.variables.map((each) => [each, valueOf(origin, each)] as const);
  const isSet = (value: unknown): boolean =>
    value !== undefined && value !== null && value !== UNSET;
  return new Map(entries.filter(([, value]) => isSet(value) && Object(value) !== value));
}

/** A variable that has been given another value since then. */
export function reassignedSince(fn: object, before: Bindings): Variable | undefined {
  const origin = originOf(fn)!;
  return [...before].find(([variable, value]) => !Object.is(valueOf(origin, variable), value))?.[0];
}
