import { isMap, isSet } from 'node:util/types';
import { UserError } from '../../common/errors.js';
import { type Origin, originOf, UNSET, valueOf } from '../capture/pack/origins.js';
import { contains } from '../capture/source/edits.js';
import type { Change, Unit, Variable } from '../capture/source/unit.js';
import type { JobSource } from './job-source.js';

/** The values of a function's outer variables at some moment. */
export type Bindings = ReadonlyMap<Variable, unknown>;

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
  for (const [made, origin] of withHelpers(fn)) {
    const { unit } = origin;
    for (const change of unit.changes) {
      if (!isLostInTasks(valueOf(origin, change.variable), change)) continue;
      const read = laterRead(unit, change);
      if (read !== undefined) {
        throw new UserError(
          `The function of ${label} changes "${change.variable.name}" (${source.lineAt(change.at)}), which the job reads afterwards (${source.lineAt(read)}). A task changes only its own copy. Use hearth.counter(), or return the values and collect or reduce them.`,
        );
      }
      if (change.feedsBack) feedback.push({ change, isInHelper: made !== fn });
    }
  }
  return feedback;
}

/** On anything but a collection, a method such as `add` or `set` may well reach the outside. */
function isLostInTasks(value: unknown, { byMethod }: Change): boolean {
  if (!byMethod || Array.isArray(value) || isMap(value) || isSet(value)) return true;
  return (
    Object(value) === value &&
    Object.getPrototypeOf(value) === Object.prototype &&
    Object.values(value as object).some(
      (inner) => Array.isArray(inner) || isMap(inner) || isSet(inner),
    )
  );
}

function laterRead(unit: Unit, { variable }: Change): number | undefined {
  return variable.readsAfterActions?.find(
    ({ at, actionEnd, within }) =>
      !contains(unit, { start: at, end: at }) && (!contains(within, unit) || actionEnd >= unit.end),
  )?.at;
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
