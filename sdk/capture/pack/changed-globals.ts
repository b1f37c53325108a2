const PATCHABLE = [Object, Array, String, Number, BigInt, Date, Promise, Map, Set, RegExp, Symbol];
/** Node adds these by itself, or they are each thread's own. */
const NOT_THE_JOBS = /^(\$hearth\$|Symbol\((undici|nodejs|hearth-cluster)|__hearth)/;

interface Baseline {
  readonly holder: object;
  readonly values: Map<PropertyKey, unknown>;
}

const ACCESSOR = Symbol();
let baselines: Baseline[] = [];

/** Notes how the globals stand before the job's code runs. */
export function noteGlobals(): void {
  const prototypes = [...PATCHABLE, Function, Error].map(({ prototype }) => prototype as object);
  baselines = [globalThis, Math, JSON, Reflect, console, ...PATCHABLE, ...prototypes].map(
    (holder) => ({
      holder,
      values: new Map(Reflect.ownKeys(holder).map((key) => [key, dataOf(holder, key)])),
    }),
  );
}

/** The globals and polyfills that the job has added or replaced, which its tasks rely on too. */
export function changedGlobals(
  isTheJobs: (value: unknown) => boolean,
): [holder: object, key: PropertyKey][] {
  const changed: [object, PropertyKey][] = [];
  for (const { holder, values } of baselines) {
    for (const key of Reflect.ownKeys(holder)) {
      const before = values.get(key);
      if (before === ACCESSOR) {
        // Node makes many globals on first use.
        if (holder === globalThis && isTheJobs(dataOf(holder, key))) changed.push([holder, key]);
      } else if (!values.has(key) || !Object.is(Reflect.get(holder, key), before)) {
        if (!NOT_THE_JOBS.test(String(key))) changed.push([holder, key]);
      }
    }
  }
  return changed;
}

function dataOf(holder: object, key: PropertyKey): unknown {
  const descriptor = Reflect.getOwnPropertyDescriptor(holder, key)!;
  return 'value' in descriptor ? descriptor.value : ACCESSOR;
}
