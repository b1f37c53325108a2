import * as types from 'node:util/types';
import { RecordWriter } from '../../shuffle/record-writer.js';
import { type Factory, Fill, Flag, Make, type Operand } from '../instructions.js';
import { packageFoldersIn, pathInPackage } from '../packages/driver-packages.js';
import { factoryOf, type Unit, type Variable } from '../source/unit.js';
import { builtins } from './builtins.js';
import { changedGlobals } from './changed-globals.js';
import { CHUNK_VALUES } from './known-kinds.js';
import { type Origin, originOf, ownerOf } from './origins.js';
import { builtin, call, Data, Recipe } from './recipe.js';
import { isObstacle, type Obstacle, type Shape, shapeOf, shapeOfFunction } from './shapes.js';
import { randomPools } from './watched-makers.js';

export interface Packed {
  readonly bytes: Buffer;
  /** Every function that is in it. */
  readonly units: ReadonlySet<Unit>;
  /** The folders of the installed packages that it needs as files. */
  readonly packageFolders: ReadonlySet<string>;
}

export interface PackOptions {
  /** For the SDK's own objects, such as a broadcast. */
  describeHandle(value: object): Recipe | undefined;
  /** "job.ts:12". */
  locate(unit: Unit): string | undefined;
  sawText(text: string): void;
}

/** The variable through which the packer came to a value, for messages. */
interface Trail {
  readonly name: string;
  readonly unit: Unit;
}

/** What the copies of a shared variable's users hold in its place. */
class Box {
  constructor(readonly value: unknown) {}
}

const PLAIN = Flag.enumerable | Flag.configurable | Flag.writable;
const factories = new Map<string, { recipe: Recipe; packageFolders: string[] }>();

/**
 * Copies a value with all that it leads to, through functions too, as it is at this moment. It
 * runs none of the job's code. What cannot be copied becomes a stand-in that fails when it is used.
 */
export function pack(value: unknown, options: PackOptions): Packed {
  return new Packer(options).run(value);
}

class Packer {
  private readonly writer = new RecordWriter();
  private readonly made = new Map<unknown, number>();
  private madeCount = 0;
  private readonly queue: [value: object, shape: Shape | Origin, trail: Trail | undefined][] = [];
  private readonly weakCollections = new Map<WeakMap<object, unknown> | WeakSet<object>, number>();
  private readonly restorations: (() => void)[] = [];
  private readonly units = new Set<Unit>();
  private readonly packageFolders = new Set<string>();
  private trail?: Trail;

  constructor(private readonly options: PackOptions) {}

  run(value: unknown): Packed {
    try {
      const result = this.operand(value);
      this.drain();
      if (this.units.size > 0) this.addChangedGlobals();
      do this.drain();
      while (this.addWeakEntries());
      this.writer.write([Fill.result, result]);
    } finally {
      for (const restore of this.restorations) restore();
    }
    const { units, packageFolders } = this;
    return { bytes: this.writer.take(), units, packageFolders };
  }

  private drain(): void {
    const { queue } = this;
    for (const [value, shape, trail] of queue) {
      this.trail = trail;
      if ('unit' in shape) this.fillVariables(value, shape);
      else this.fill(value, shape);
    }
    queue.length = 0;
  }

  private emit(code: number, ...operands: unknown[]): void {
    this.emitAll([code], operands);
  }

  private emitAll(instruction: Operand[], operands: readonly unknown[]): void {
    for (const each of operands) instruction.push(this.operand(each));
    this.writer.write(instruction);
  }

  private operand(value: unknown): Operand {
    if (typeof value === 'string') return this.text(value);
    if (typeof value !== 'symbol' && Object(value) !== value) return value as Operand;
    const known = this.made.get(value);
    if (known !== undefined) return [known];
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
    return [this.madeCount++];
  }

  private text(text: string): Operand {
    this.options.sawText(text);
    const found = pathInPackage(text);
    if (!found) return text;
    this.packageFolders.add(found.folder);
    this.writer.write([Make.path, found.text]);
    return [this.madeCount++];
  }

  private object(value: object): Operand {
    const origin = typeof value === 'function' ? originOf(value) : undefined;
    const handle = origin ? undefined : this.options.describeHandle(value);
    let shape: Shape | Obstacle;
    if (origin) shape = this.functionShape(value, origin);
    else if (handle) shape = { recipe: handle };
    else shape = shapeOf(value);
    if (isObstacle(shape)) {
      return this.make(value, new Recipe(Make.standIn, this.refusal(shape), typeof value));
    }
    if (shape.packageFolder) this.packageFolders.add(shape.packageFolder);
    const operand = this.make(value, shape.recipe);
    if (shape.recipe.fills ?? shape.properties) this.queue.push([value, shape, this.trail]);
    if (types.isWeakMap(value) || types.isWeakSet(value)) this.weakCollections.set(value, 0);
    return operand;
  }

  private functionShape(made: object, origin: Origin): Shape | Obstacle {
    const { unit, facts } = origin;
    if (unit.obstacle) return unit.obstacle;
    this.units.add(unit);
    const unset = unit.variables.filter((variable) => !variable.shared && isUnset(origin, variable));
    const factory = this.factory(unit, unset);
    this.queue.push([made, origin, this.trail]);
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
    const { unit, read, home, facts } = origin;
    const outer = this.trail;
    const instruction = [Fill.variables, this.operand(made)];
    for (const variable of unit.variables) {
      const isSet = !isUnset(origin, variable);
      if (!isSet && !variable.shared) continue;
      if (!unit.inPackage || !outer) this.trail = { name: variable.name, unit };
      const value = isSet ? read!(variable.number) : undefined;
      // Copies of a package's unused random bytes would make the same ids in every task.
      if (unit.inPackage) this.refill(value);
      instruction.push(this.operand(variable.shared ? this.boxed(value, origin, variable) : value));
    }
    this.writer.write(instruction);
    if (unit.usesSuper) this.emit(Fill.home, made, Object.getPrototypeOf(home));
    if (unit.hasPrivateMembers) this.emit(Fill.privates, made, made, true, ...facts!.statics(made));
  }

  private refill(value: unknown): void {
    if (!randomPools.has(value as object) || this.made.has(value)) return;
    const { recipe } = shapeOf(value as object) as Shape;
    this.make(value, call(builtin('module', 'crypto', 'randomFillSync'), undefined, recipe));
    this.emit(Fill.prototype, value, Object.getPrototypeOf(value));
  }

  /** The variable itself holds its box while packing goes on, so each of its users finds the same. */
  private boxed(value: unknown, origin: Origin, variable: Variable): Box {
    if (!types.isProxy(value) && value instanceof Box) return value;
    const box = new Box(value);
    if (isUnset(origin, variable)) return box;
    origin.read!(-variable.number, box);
    this.restorations.push(() => origin.read!(-variable.number, value));
    return box;
  }

  private box(box: Box): Operand {
    const operand = this.make(box, new Recipe(Make.object));
    this.emit(Fill.assign, box, 'value', box.value);
    return operand;
  }

  private fill(value: object, { recipe, properties, prototype }: Shape): void {
    for (const [code, ...operands] of recipe.fills?.() ?? []) this.emitAll([code], operands);
    if (!properties) return;
    let keys = Reflect.ownKeys(value).filter(properties);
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

  private define(code: number, holder: object, key: PropertyKey, descriptor: PropertyDescriptor): void {
    const { value, get, set } = descriptor as Record<string, unknown>;
    this.emit(code, holder, key, flagsOf(descriptor), get ?? value, set);
  }

  private addChangedGlobals(): void {
    const isTheJobs = (value: unknown): boolean =>
      typeof value === 'function' && originOf(value) !== undefined;
    for (const [holder, key] of changedGlobals(isTheJobs)) {
      this.define(Fill.global, holder, key, Reflect.getOwnPropertyDescriptor(holder, key)!);
    }
  }

  /** A weak collection cannot be listed, but only its entries for packed keys can ever be read. */
  private addWeakEntries(): boolean {
    if (this.weakCollections.size === 0) return false;
    const keys = [...this.made.keys()] as object[];
    let added = false;
    for (const [weak, checked] of [...this.weakCollections]) {
      this.weakCollections.set(weak, keys.length);
      const isMap = types.isWeakMap(weak);
      const { prototype } = isMap ? WeakMap : WeakSet;
      for (const key of keys.slice(checked)) {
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

function isUnset({ read }: Origin, { number }: Variable): boolean {
  try {
    read!(number);
    return false;
  } catch {
    return true;
  }
}

function flagsOf(descriptor: PropertyDescriptor): number {
  return (
    (descriptor.enumerable ? Flag.enumerable : 0) |
    (descriptor.configurable ? Flag.configurable : 0) |
    (descriptor.writable ? Flag.writable : 0) |
    ('value' in descriptor ? 0 : Flag.accessor)
  );
}
