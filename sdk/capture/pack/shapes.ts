import * as types from 'node:util/types';
import { Fill, Make, type Path } from '../instructions.js';
import { packageFolderOf } from '../packages/installed.js';
import { instrument } from '../source/instrument.js';
import type { Unit } from '../source/unit.js';
import { builtins } from './builtins.js';
import {
  boundRecipe,
  bytesRecipe,
  channelRecipe,
  containerRecipe,
  instanceRecipe,
  isPlainClass,
  proxyRecipe,
} from './known-kinds.js';
import { type ClassFacts, classOfPrototype, nativeTextOf, originOf } from './origins.js';
import { builtin, call, construct, get, Recipe, rememberedRecipe } from './recipe.js';

/** How to copy one object. */
export interface Shape {
  readonly recipe: Recipe;
  /** Which of its own properties to copy. Absent if the recipe gives it whole. */
  readonly properties?: (key: string | symbol) => boolean;
  /** Whether the recipe leaves it with the wrong prototype. */
  readonly prototype?: boolean;
  readonly packageFolder?: string;
}

/** What cannot be copied, in words: "a Socket". */
export type Obstacle = string;

export function isObstacle(shape: Shape | Obstacle): shape is Obstacle {
  return typeof shape === 'string';
}

const all = (): boolean => true;
export const PLAIN_OBJECT: Shape = { recipe: new Recipe(Make.object), properties: all };
const functionPrototypes = new WeakSet<object>();
const STREAMS = ['stdout', 'stderr'] as const;

/**
 * For anything but the job's own functions. Only what is known to hold nothing hidden is copied:
 * an instance of any other class of Node's, or of a native package's, is an obstacle.
 */
export function shapeOf(value: object): Shape | Obstacle {
  const path = builtins.pathOf(value);
  if (path) return byPath(path);
  if (types.isProxy(value)) {
    const recipe = proxyRecipe(value);
    return recipe ? { recipe } : 'a revoked proxy';
  }
  const remembered = rememberedRecipe(value);
  if (remembered) return withOwnClass(value, remembered);
  if (typeof value === 'function') return foreignFunction(value);
  const owner = classOfPrototype(value);
  if (owner) return { recipe: get(owner, 'prototype'), properties: all, prototype: true };
  if (prototypeOf(value) === Object.prototype) return PLAIN_OBJECT;
  if (types.isExternal(value)) return 'a handle of a native add-on';
  if (Array.isArray(value)) return withPrivates(value, new Recipe(Make.array), Array.prototype);
  if (ArrayBuffer.isView(value) || types.isAnyArrayBuffer(value)) {
    const recipe = bytesRecipe(value)!;
    return { recipe: recipe.filledBy(() => [[Fill.prototype, value, prototypeOf(value)]]) };
  }
  if (types.isNativeError(value)) return errorShape(value);
  const container = containerRecipe(value);
  if (container) return withPrivates(value, container);
  if (types.isPromise(value)) return 'a promise that has not settled';
  if (types.isGeneratorObject(value)) return 'a running generator';
  return instance(value);
}

export function shapeOfFunction(made: object, recipe: Recipe, isClass = false): Shape {
  const keepsPrototype = isClass || types.isGeneratorFunction(made);
  const properties = (key: string | symbol): boolean =>
    key !== 'arguments' && key !== 'caller' && (key !== 'prototype' || !keepsPrototype);
  const prototype: unknown = Reflect.getOwnPropertyDescriptor(made, 'prototype')?.value;
  if (typeof prototype === 'object' && prototype) functionPrototypes.add(prototype);
  if (isClass) recipe.filledBy(() => [[Fill.include, prototype]]);
  return { recipe, properties, prototype: prototypeOf(made) !== Function.prototype };
}

/** Later releases of V8 keep the stack behind a getter that only works on the original. */
function errorShape(error: Error): Shape {
  const recipe = construct(builtin('global', 'Error'));
  recipe.filledBy(() => [[Fill.assign, error, 'stack', error.stack]]);
  return { ...withPrivates(error, recipe), properties: (key) => key !== 'stack' };
}

function byPath(path: Path): Shape {
  const packageFolder = path[0] === 'package' ? packageFolderOf(path[1]) : undefined;
  return { recipe: builtin(...path), packageFolder };
}

function foreignFunction(fn: object): Shape | Obstacle {
  const text = nativeTextOf(fn);
  const bound = text === 'function () { [native code] }' && boundRecipe(fn);
  if (bound) return shapeOfFunction(fn, bound);
  const path = builtins.search(fn);
  if (path) return byPath(path);
  if (usesOnlyGlobals(text))
    return shapeOfFunction(fn, call(builtin('global', 'eval'), undefined, `(${text})`));
  const name = nameOf(fn);
  return `${name ? `the function ${name}` : 'a function'} that Node, eval or a native package made`;
}

/** Such as what `eval` or `vm` makes of a formula. Its text is then all that there is to it. */
function usesOnlyGlobals(text: string): boolean {
  if (text.startsWith('class')) return false;
  try {
    const { units, globals } = instrument({ text: `(${text})`, isBundle: false });
    const [{ variables, obstacle }] = units as [Unit];
    return variables.length === 0 && !obstacle && [...globals].every((name) => name in globalThis);
  } catch {
    // It is native, or a method.
    return false;
  }
}

function instance(value: object): Shape | Obstacle {
  const ordinary = (): Shape => withPrivates(value, new Recipe(Make.object, prototypeOf(value)));
  // The prototype of a class that is written as a function holds only methods, whatever it extends.
  const ownClass = constructorOf(value);
  if (functionPrototypes.has(value) || (ownClass && originOf(ownClass))) return ordinary();
  let hidden: Obstacle | undefined;
  if (ownClass && builtins.search(ownClass)) {
    const path = builtins.pathOf(value);
    if (path) return byPath(path);
  }
  for (let at = prototypeOf(value); at !== null && !types.isProxy(at); at = prototypeOf(at)) {
    const constructor = constructorOf(at);
    if (constructor && originOf(constructor)) continue;
    if (constructor) builtins.search(constructor);
    const path = builtins.pathOf(at);
    const name = (constructor && nameOf(constructor)) ?? '';
    const channel = path?.[0] !== 'package' && channelRecipe(value, name);
    if (channel) return { recipe: channel };
    if (!path) {
      if (constructor) hidden ??= anInstanceOf(name);
      continue;
    }
    if (path[0] === 'intrinsic' && /Iterator$/.test(path[1]) && !constructorOf(prototypeOf(value)!))
      return 'an iterator';
    const recipe = instanceRecipe(value, name, path);
    if (recipe) return withOwnClass(value, recipe);
    if (!isPlainClass(name, path)) hidden ??= anInstanceOf(name);
    break;
  }
  if (!hidden) return ordinary();
  const stream = STREAMS.find((name) => process[name] === value);
  if (stream) return byPath(['global', 'process', stream]);
  const path = builtins.search(value);
  return path ? byPath(path) : hidden;
}

/** The job may have extended the class that the recipe makes, or added to what it made. */
function withOwnClass(value: object, recipe: Recipe): Shape {
  const constructor = typeof value === 'object' && constructorOf(prototypeOf(value) ?? {});
  if (!constructor || !originOf(constructor)) return { recipe };
  const isOwn = (key: string | symbol): boolean =>
    typeof key === 'string' && !/^(_events|_maxListeners|(free)?sockets|requests)/i.test(key);
  return { ...withPrivates(value, recipe), properties: isOwn };
}

/** Each class of the object's that has private members must give them to the copy itself. */
function withPrivates(value: object, plain: Recipe, usualPrototype?: object): Shape {
  const classes: [made: object, facts: ClassFacts][] = [];
  for (let at = prototypeOf(value); at && !types.isProxy(at); at = prototypeOf(at)) {
    const made = classOfPrototype(at);
    const facts = made && originOf(made)!.facts;
    if (facts?.privates?.(value)) classes.unshift([made!, facts]);
  }
  if (classes.length === 0) {
    const prototype = plain.code !== Make.object && prototypeOf(value) !== usualPrototype;
    return { recipe: plain, properties: all, prototype };
  }
  let recipe = plain;
  for (const [made] of classes)
    recipe = new Recipe(Make.revived, made, originOf(made)!.unit.isDerived ? recipe : undefined);
  recipe.filledBy(function* () {
    yield* plain.fills?.() ?? [];
    for (const [made, facts] of classes)
      yield [Fill.privates, value, made, false, ...facts.privates!(value)!];
  });
  return { recipe, properties: all, prototype: true };
}

function prototypeOf(value: object): object | null {
  return Object.getPrototypeOf(value) as object | null;
}

function constructorOf(prototype: object): object | undefined {
  const found: unknown = Reflect.getOwnPropertyDescriptor(prototype, 'constructor')?.value;
  return typeof found === 'function' ? found : undefined;
}

function nameOf(fn: object): string | undefined {
  const name: unknown = Reflect.getOwnPropertyDescriptor(fn, 'name')?.value;
  return typeof name === 'string' && name !== '' ? name : undefined;
}

function anInstanceOf(name: string): Obstacle {
  return name ? `${/^[AEIO]/.test(name) ? 'an' : 'a'} ${name}` : 'an object with hidden state';
}
