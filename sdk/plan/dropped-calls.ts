import { isAsyncFunction, isGeneratorFunction } from 'node:util/types';
import { valueOf } from '../capture/pack/origins.js';
import { ownOrigin, valueAt, withHelpers } from './captured-values.js';

/** Where the function or its helpers call an async function, and neither await nor keep the promise. */
export function droppedCalls(fn: object): { at: number; isInHelper: boolean }[] {
  return [...withHelpers(fn)].flatMap(([made, origin]) => {
    const { calls, droppedFetch, range } = origin.unit;
    const places = calls
      .filter(({ droppedIn }) => droppedIn === range.start)
      .filter(({ variable, keys }) => givesPromise(valueAt(valueOf(origin, variable), keys)))
      .map(({ at }) => at);
    if (droppedFetch !== undefined) places.push(droppedFetch);
    return places.map((at) => ({ at, isInHelper: made !== fn }));
  });
}

function givesPromise(value: unknown): boolean {
  if (isGeneratorFunction(value)) return false;
  return isAsyncFunction(value) || ownOrigin(value)?.unit.givesPromise === true;
}
