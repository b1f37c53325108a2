import { isMap, isProxy, isSet } from 'node:util/types';
import { UserError } from '../../common/errors.js';
import { type Origin, originOf, UNSET, valueOf } from '../capture/pack/origins.js';
import { contains } from '../capture/source/edits.js';
import {
  type Alteration,
  type Call,
  type Change,
  type Keys,
  LOOKUP,
  type Unit,
  type Variable,
} from '../capture/source/unit.js';
import { ownOrigin, valueAt, withHelpers } from './captured-values.js';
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
      const { variable, accumulates, feedsBack, onlyWrites } = change;
      const changes = (): string =>
        `The function of ${label} changes "${variable.name}" (${source.lineAt(change.at)})`;
      const read = laterRead(origin.unit, change, units);
      if (read !== undefined)
        throw new UserError(
          `${changes()}, which the job reads afterwards (${source.lineAt(read)}). ${REMEDY}`,
        );
      // Nothing shows who else reads the object.
      const escapes =
        variable.name === 'this'
          ? accumulates
          : variable.isParameter && onlyWrites && !isReadIn(units, variable);
      if (escapes && made === fn) throw new UserError(`${changes()}. ${REMEDY}`);
      if (feedsBack) feedback.push({ change, isInHelper: made !== fn });
    }
  }
  return feedback;
}

function lostChanges(origin: Origin): Change[] {
  const { changes, calls } = origin.unit;
  return [
    ...changes.filter((change) => staysInCopy(change, valueOf(origin, change.variable))),
    ...calls.flatMap((call) => changeByCall(origin, call) ?? []),
  ];
}

/** What a method of the job's own does to its object, or a helper to its argument. */
function changeByCall(origin: Origin, { variable, keys, at, passedTo }: Call): Change | undefined {
  const value = valueOf(origin, variable);
  const helper = origin.unit.variables.find(({ name }) => name === passedTo?.name);
  const unit = ownOrigin(passedTo ? helper && valueOf(origin, helper) : valueAt(value, keys))?.unit;
  const alteration = unit?.alters?.get(passedTo?.index ?? 'this');
  // What is called for its result may keep a memo, or use scratch space.
  if (!alteration || unit!.givesValue || !(alteration.accumulates || alteration.receivers))
    return undefined;
  if (!staysInCopy(alteration, valueAt(value, passedTo ? keys : keys.slice(0, -1))))
    return undefined;
  return { ...alteration, variable, at, feedsBack: false, onlyWrites: false };
}

function staysInCopy({ receivers }: Alteration, value: unknown): boolean {
  return receivers?.some((keys) => leadsToCollection(value, keys)) ?? true;
}

/** On anything but a collection, a method such as `add` or `set` may well reach the outside. */
function leadsToCollection(value: unknown, keys: Keys): boolean {
  if (typeof value !== 'object' || value === null || isProxy(value)) return false;
  if (keys.length === 0) return Array.isArray(value) || isMap(value) || isSet(value);
  if (value instanceof DriverBroadcast) return true;
  const next = valueAt(value, keys.slice(0, 1));
  // With nothing in it yet, it is the task that would put something there.
  if (next === undefined) return keys[0] === LOOKUP ? isMap(value) : keys[0] === undefined;
  return leadsToCollection(next, keys.slice(1));
}

function isReadIn(units: readonly Unit[], variable: Variable): boolean {
  return units.some(
    (unit) =>
      unit.variables.includes(variable) &&
      !unit.changes.some((change) => change.variable === variable && change.onlyWrites),
  );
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
