import { isMap, isProxy } from 'node:util/types';
import { type Origin, originOf, valueOf } from '../capture/pack/origins.js';
import { type Keys, LOOKUP } from '../capture/source/unit.js';

/** What the keys lead to, without running the job's code. The first entry stands for an unknown key. */
export function valueAt(start: unknown, keys: Keys): unknown {
  return keys.reduce((value, key) => {
    if (key === LOOKUP)
      return isMap(value) ? Map.prototype.values.call(value).next().value : undefined;
    return key === undefined ? firstEntry(value) : dataOf(value, key);
  }, start);
}

function firstEntry(value: unknown): unknown {
  if (Object(value) !== value || isProxy(value)) return undefined;
  if (Array.isArray(value)) return dataOf(value, '0');
  return dataOf(value, Object.keys(value as object)[0] ?? '');
}

function dataOf(value: unknown, key: string): unknown {
  for (let at = value; Object(at) === at && !isProxy(at); at = Object.getPrototypeOf(at)) {
    const found = Reflect.getOwnPropertyDescriptor(at as object, key);
    if (found) return found.value;
  }
  return undefined;
}

/** If it is a function of the job's own, and not a package's. */
export function ownOrigin(value: unknown): Origin | undefined {
  const origin = typeof value === 'function' ? originOf(value) : undefined;
  return origin?.unit.inPackage ? undefined : origin;
}

/** The function, and those of the job's own that it calls by name. */
export function withHelpers(fn: object): Map<object, Origin> {
  const found = new Map<object, Origin>();
  const add = (value: unknown): void => {
    const origin = ownOrigin(value);
    if (origin) found.set(value as object, origin);
  };
  add(fn);
  for (const origin of found.values())
    for (const variable of origin.unit.variables) add(valueOf(origin, variable));
  return found;
}
