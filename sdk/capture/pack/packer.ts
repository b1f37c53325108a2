import * as types from 'node:util/types';
import { RecordWriter } from '../../shuffle/record-writer.js';
import { type Factory, Fill, Flag, Make, type Operand } from '../instructions.js';
import { packageFoldersIn, pathInPackage } from '../packages/driver-packages.js';
import { factoryOf, type Unit, type Variable } from '../source/unit.js';
import { Box, type Boxes } from './boxes.js';
import { builtins } from './builtins.js';
import { changedGlobals } from './changed-globals.js';
import { CHUNK_VALUES } from './known-kinds.js';
import { type Origin, originOf, ownerOf, UNSET, valueOf } from './origins.js';
import { builtin, call, Data, Recipe } from './recipe.js';
import {
  isObstacle,
  type Obstacle,
  PLAIN_OBJECT,
  type Shape,
  shapeOf,
  shapeOfFunction,
} from './shapes.js';
import { randomPools } from './watched-makers.js';

export interface Packed {
  readonly bytes: Buffer;
  /** Every function that is in it. */
  readonly units: ReadonlySet<Unit>;
  /** The folders of the installed packages that it needs as files. */
  readonly packageFolders: ReadonlySet<string>;
  /** The SDK's own objects that are in it. */
  readonly handles: readonly object[];
}

export interface PackOptions {
  /** For the SDK's own objects, such as a broadcast. */
  describeHandle(value: object): Recipe | undefined;
  /** "job.ts:12". */
  locate(unit: Unit): string | undefined;
  readonly sawText: (text: string) => void;
}

/** What has been packed before, and can be referred to. */
export interface Earlier {
  readonly made: ReadonlyMap<unknown, number>;
  readonly weakCollections: readonly WeakCollection[];
}

export type WeakCollection = WeakMap<object, unknown> | WeakSet<object>;

/** The variable through which the packer came to a value, for messages. */
export interface Trail {
  readonly name: string;
  readonly unit: Unit;
}

const PLAIN = Flag.enumerable | Flag.configurable | Flag.writable;
const factories = new Map<string, { recipe: Recipe; packageFolders: string[] }>();

/**
 * Copies values with all that they lead to, through functions too, as they are at this moment. It
 * runs none of the job's code. What cannot be copied becomes a stand-in that fails when it is used.
 */
export class Packer implements Earlier {
  readonly made = new Map<unknown, number>();
  madeCount = 0;
  readonly weakCollections: WeakCollection[] = [];
  /** What it has looked into, in order. */
  readonly filled: [value: object, shape: Shape | Origin, trail: Trail | undefined][] = [];
  /** The objects that the job's own functions name, other than such functions. */
  readonly roots = new Map<object, Trail>();
  /** Those of the things made that any pack can make for itself. */
  readonly common: unknown[] = [];
  usesEarlier = false;
  /**
   * If set, the packer does not descend into roots that pass this test. Its output is then
   * incomplete, and must not be sent.
   */
  stopsAt?: (root: object) => boolean;
  private readonly writer = new RecordWriter();
  private filledCount = 0;
  /** For each weak collection, how many of the packed objects have been tried as its keys. */
  private readonly asked = new Map<WeakCollection, number>();
  private readonly units = new Set<Unit>();
  private readonly packageFolders = new Set<string>();
  private readonly handles: object[] = [];
  private trail?: Trail;

  constructor(
    private readonly options: PackOptions,
    private readonly boxes: Boxes,
    private readonly earlier?: Earlier,
  ) {}

  add(value: unknown, trail?: Trail): void {
    this.trail = trail;
    this.emit(Fill.result, value);
    this.drain();
  }

  addChangedGlobals(): void {
    const isTheJobs = (value: unknown): boolean =>
      typeof value === 'function' && originOf(value) !== undefined;
    if (this.units.size === 0 && !this.usesEarlier) return;
    for (const [holder, key] of changedGlobals(isTheJobs)) {
      this.define(Fill.global, holder, key, Reflect.getOwnPropertyDescriptor(holder, key)!);
    }
  }

  /** What is unpacked from it is the value that was added last. */
  finish(): Packed {
    do this.drain();
    while (this.addWeakEntries());
    const { units, packageFolders, handles } = this;
    return { bytes: this.writer.take(), units, packageFolders, handles };
  }

  private drain(): void {
    while (this.filledCount < this.filled.length) {
      const [value, shape, trail] = this.filled[this.filledCount++]!;
      this.trail = trail;
      if ('unit' in shape) this.fillVariables(value, shape);
      else this.fill(value, shape);
    }
  }

  private emit(code: number, ...operands: unknown[]): void {
    this.emitAll([code], operands);
  }

  private emitAll(instruction: Operand[], operands: readonly unknown[]): void {
    for (const each of operands) instruction.push(this.operand(each));
    this.writer.writeElements(instruction);
  }

  private operand(value: unknown): Operand {
    if (typeof value === 'string') return this.text(value);
    if (typeof value !== 'symbol' && Object(value) !== value) return value as Operand;
    const known = this.made.get(value);
    if (known !== undefined) return [known];
    const earlier = this.earlier?.made.get(value);
    if (earlier !== undefined) {
      this.usesEarlier = true;
      return [~earlier];
    }
    if (typeof value === 'symbol') return this.make(value, symbolRecipe(value));
    const object = value as object;
    const prototype: unknown = types.isProxy(object) || Object.getPrototypeOf(object);
    if (prototype === Data.prototype) return { data: (object as Data).data };
    if (prototype === Recipe.prototype) return this.make(object, object as Recipe);
    if (prototype === Box.prototype) return this.box(object as Box);
    return this.object(object);
  }

  private make(value: unknown, { code, operands }: Recipe): Operand {
    this.emitAll([code], operands);
    this.made.set(value, this.madeCount);
    if (code === Make.builtin || code === Make.handle || (code === Make.symbol && operands[1]))
      this.common.push(value);
    return [this.madeCount++];
  }

  private text(text: string): Operand {
    this.options.sawText(text);
    const found = pathInPackage(text);
    if (!found) return text;
    this.packageFolders.add(found.folder);
    this.writer.writeElements([Make.path, found.text]);
    return [this.madeCount++];
  }

  private object(value: object): Operand {
    const origin = typeof value === 'function' ? originOf(value) : undefined;
    const handle = origin ? undefined : this.options.describeHandle(value);
    let shape: Shape | Obstacle;
    if (origin) shape = this.functionShape(value, origin);
    else if (handle) shape = { recipe: handle };
    else shape = shapeOf(value);
    if (handle) this.handles.push(value);
    if (isObstacle(shape)) {
      return this.make(value, new Recipe(Make.standIn, this.refusal(shape), typeof value));
    }
    if (shape.packageFolder) this.packageFolders.add(shape.packageFolder);
    const operand = this.make(value, shape.recipe);
    if (shape.recipe.fills ?? shape.properties) this.filled.push([value, shape, this.trail]);
    if (shape !== PLAIN_OBJECT && (types.isWeakMap(value) || types.isWeakSet(value)))
      this.weakCollections.push(value);
    return operand;
  }

  private functionShape(made: object, origin: Origin): Shape | Obstacle {
    const { unit, facts } = origin;
    if (unit.obstacle) return unit.obstacle;
    this.units.add(unit);
    const unset = unit.variables.filter(
      (variable) => !variable.shared && valueOf(origin, variable) === UNSET,
    );
    const factory = this.factory(unit, unset);
    this.filled.push([made, origin, this.trail]);
    const recipe = new Recipe(Make.function, factory, ownerOf(origin), ...(facts?.keys ?? []));
    return shapeOfFunction(made, recipe, unit.kind === 'class');
  }

  private factory(unit: Unit, unset: readonly Variable[]): Recipe {
    const name = ['hearth-function', unit.id, ...unset.map(({ number }) => number)].join('-');
    let factory = factories.get(name);
    if (!factory) {
      const { code, shifts } = factoryOf(unit, unset);
      const isMethod = unit.kind === 'method';
      const data: Factory = { name, code, isMethod, ...(unit.script.isBundle && { shifts }) };
      const recipe = new Recipe(Make.factory, new Data(data));
      factories.set(name, (factory = { recipe, packageFolders: packageFoldersIn(code) }));
    }
    for (const folder of factory.packageFolders) this.packageFolders.add(folder);
    return factory.recipe;
  }

  private fillVariables(made: object, origin: Origin): void {
    const { unit, home, facts } = origin;
    const outer = this.trail;
    const instruction = [Fill.variables, this.operand(made)];
    for (const variable of unit.variables) {
      const box = variable.shared ? this.boxes.of(origin, variable) : undefined;
      const value = box ? box.value : valueOf(origin, variable);
      if (value === UNSET) continue;
      if (!unit.inPackage || !outer) this.trail = { name: variable.name, unit };
      // Copies of a package's unused random bytes would make the same ids in every task.
      if (unit.inPackage) this.refill(value);
      else if (isRoot(value) && !this.options.describeHandle(value)) {
        this.roots.set(value, this.trail!);
        if (this.stopsAt?.(value)) continue;
      }
      instruction.push(this.operand(box ?? value));
    }
    this.writer.writeElements(instruction);
    if (unit.usesSuper) this.emit(Fill.home, made, Object.getPrototypeOf(home));
    if (unit.hasPrivateMembers) this.emit(Fill.privates, made, made, true, ...facts!.statics(made));
  }

  private refill(value: unknown): void {
    if (!randomPools.has(value as object) || this.made.has(value) || this.earlier?.made.has(value))
      return;
    const { recipe } = shapeOf(value as object) as Shape;
    this.make(value, call(builtin('module', 'crypto', 'randomFillSync'), undefined, recipe));
    this.emit(Fill.prototype, value, Object.getPrototypeOf(value));
  }

  private box(box: Box): Operand {
    const operand = this.make(box, new Recipe(Make.object));
    this.emit(Fill.assign, box, 'value', box.value);
    return operand;
  }

  private fill(value: object, { recipe, properties, prototype }: Shape): void {
    for (const fill of recipe.fills?.() ?? []) this.emitAll([fill.shift() as number], fill);
    if (!properties) return;
    let keys = Reflect.ownKeys(value);
    if (recipe !== PLAIN_OBJECT.recipe) keys = keys.filter(properties);
    if (Array.isArray(value)) keys = this.fillElements(value, keys);
    let pairs: unknown[] = [];
    const flush = (): void => {
      if (pairs.length > 0) this.emitAll([Fill.assign, this.operand(value)], pairs);
      pairs = [];
    };
    const canAssign = recipe.code === Make.object && recipe.operands.length === 0;
    for (const key of keys) {
      const descriptor = Reflect.getOwnPropertyDescriptor(value, key)!;
      if (canAssign && flagsOf(descriptor) === PLAIN && key !== '__proto__') {
        if (pairs.push(key, descriptor.value) >= CHUNK_VALUES) flush();
        continue;
      }
      flush();
      this.define(Fill.define, value, key, descriptor);
    }
    flush();
    if (prototype) this.emit(Fill.prototype, value, Object.getPrototypeOf(value));
    if (!Object.isExtensible(value)) this.emit(Fill.lock, value);
  }

  /** Gives the keys that are left to copy. */
  private fillElements(array: unknown[], keys: (string | symbol)[]): (string | symbol)[] {
    const { length } = array;
    // One that has holes or is frozen is copied as any object is.
    if (keys[length] !== 'length' || !Object.isExtensible(array)) return keys;
    for (let at = 0; at < length; at += CHUNK_VALUES) {
      const values = [];
      for (let index = at; index < Math.min(length, at + CHUNK_VALUES); index++)
        values.push(array[index]);
      this.emitAll([Fill.elements, this.operand(array)], values);
    }
    return keys.slice(length + 1);
  }

  private define(
    code: number,
    holder: object,
    key: PropertyKey,
    descriptor: PropertyDescriptor,
  ): void {
    const { value, get, set } = descriptor as Record<string, unknown>;
    this.emit(code, holder, key, flagsOf(descriptor), get ?? value, set);
  }

  /** A weak collection cannot be listed, but only its entries for packed keys can ever be read. */
  private addWeakEntries(): boolean {
    const earlier = this.usesEarlier ? this.earlier : undefined;
    const collections = [...(earlier?.weakCollections ?? []), ...this.weakCollections];
    if (collections.length === 0) return false;
    const ownKeys = [...this.made.keys()] as object[];
    let added = false;
    for (const weak of collections) {
      const keys = ownKeys.slice(this.asked.get(weak) ?? 0);
      const meetsEarlier = this.earlier && !this.asked.has(weak) && this.made.has(weak);
      this.asked.set(weak, ownKeys.length);
      const isMap = types.isWeakMap(weak);
      const { prototype } = isMap ? WeakMap : WeakSet;
      for (const key of meetsEarlier
        ? [...keys, ...(this.earlier.made.keys() as Iterable<object>)]
        : keys) {
        if (!prototype.has.call(weak, key)) continue;
        added = true;
        if (!isMap) this.emit(Fill.calls, weak, 'add', 1, key);
        else this.emit(Fill.calls, weak, 'set', 2, key, WeakMap.prototype.get.call(weak, key));
      }
    }
    return added;
  }

  private refusal(obstacle: Obstacle): string {
    const { trail } = this;
    const place = trail && this.options.locate(trail.unit);
    const through = trail ? ` through "${trail.name}"${place ? ` (${place})` : ''}` : '';
    return `A task used ${obstacle}${through}, which cannot be copied from the driver. Make it inside the task's function, such as once for each partition in mapPartitions, or give the task only the data that it needs.`;
  }
}

function symbolRecipe(symbol: symbol): Recipe {
  const path = builtins.pathOf(symbol);
  if (path) return builtin(...path);
  return new Recipe(Make.symbol, symbol.description, Symbol.keyFor(symbol) !== undefined);
}

function isRoot(value: unknown): value is object {
  if (typeof value === 'function') return originOf(value)?.unit.inPackage ?? true;
  return typeof value === 'object' && value !== null;
}

function flagsOf(descriptor: PropertyDescriptor): number {
  return (
    (descriptor.enumerable ? Flag.enumerable : 0) |
    (descriptor.configurable ? Flag.configurable : 0) |
    (descriptor.writable ? Flag.writable : 0) |
    ('value' in descriptor ? 0 : Flag.accessor)
  );
}
