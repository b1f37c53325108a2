import { Make, type Path } from '../instructions.js';

/** An operand that is sent as plain data, and so is whole as soon as it is read. */
export class Data {
  constructor(readonly data: unknown) {}
}

export type Filling = [code: number, ...operands: unknown[]];

/** How a task makes its own of something that cannot be copied field by field. */
export class Recipe {
  readonly operands: readonly unknown[];
  /** Instructions that then fill it: each a code and its operands. */
  fills?: () => Iterable<Filling>;

  /** An operand is a value of the job's, `Data` or another recipe. */
  constructor(
    readonly code: number,
    ...operands: unknown[]
  ) {
    this.operands = operands;
  }

  filledBy(fills: NonNullable<Recipe['fills']>): this {
    this.fills = fills;
    return this;
  }
}

export function builtin(...path: Path): Recipe {
  return new Recipe(Make.builtin, new Data(path));
}

export function construct(constructor: unknown, ...args: unknown[]): Recipe {
  return new Recipe(Make.construct, constructor, ...args);
}

export function call(fn: unknown, self: unknown, ...args: unknown[]): Recipe {
  return new Recipe(Make.call, fn, self, ...args);
}

export function get(holder: unknown, key: PropertyKey): Recipe {
  return new Recipe(Make.get, holder, key);
}

/** For things whose making was watched, as nothing can be read from them afterwards. */
const watched = new WeakMap<object, () => Recipe>();

export function remember<T>(made: T, recipe: () => Recipe): T {
  if (Object(made) === made && !watched.has(made as object)) watched.set(made as object, recipe);
  return made;
}

export function rememberedRecipe(value: object): Recipe | undefined {
  return watched.get(value)?.();
}

type Callable = (...args: unknown[]) => unknown;

/** Replaces a function or constructor with one that also tells `saw` what each call made. */
export function watch(
  holder: object,
  name: string,
  saw: (made: never, args: never) => void,
  prepare = (args: unknown[]): unknown[] => args,
): void {
  const seen = <T>(made: T, args: unknown[]): T => (saw(made as never, args as never), made);
  const watcher: Callable = new Proxy(Reflect.get(holder, name) as Callable, {
    apply(target, self, given: unknown[]) {
      const args = prepare(given);
      return seen(Reflect.apply(target, self, args), args);
    },
    construct(target, given: unknown[], newTarget) {
      const args = prepare(given);
      const made: unknown = Reflect.construct(
        target,
        args,
        newTarget === watcher ? target : newTarget,
      );
      return seen(made as object, args);
    },
  });
  Reflect.set(holder, name, watcher);
}
