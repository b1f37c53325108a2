import { isProxy, isWeakMap } from 'node:util/types';
import { Make } from '../instructions.js';
import { Box } from './boxes.js';
import { type Origin, valueOf } from './origins.js';
import type { Packer, WeakCollection } from './packer.js';
import { Data, Recipe } from './recipe.js';
import { isObstacle, PLAIN_OBJECT, type Shape, shapeOf } from './shapes.js';

/** Stands for bytes, which are compared by what they hold. */
class Bytes {
  constructor(readonly copy: Buffer) {}
}

/**
 * Remembers what a packer saw, and can tell far sooner than packing again whether it still holds.
 * Shared variables are left to their boxes.
 */
export class Witness {
  private readonly subjects: object[] = [];
  private readonly shapes: (Shape | Origin)[] = [];
  private readonly whole: readonly object[];
  private readonly weakCollections: readonly WeakCollection[];
  private readonly keys: readonly object[];
  private readonly seen: unknown[] = [];
  /** How far a comparison has got. Absent while it is still taking note. */
  private at?: number;
  private differs = false;

  constructor({ filled, weakCollections }: Packer, keys: Iterable<unknown>) {
    for (const [subject, shape] of filled) {
      this.subjects.push(subject);
      this.shapes.push(shape);
    }
    const isFilled = new Set(this.subjects);
    const all = [...keys] as object[];
    // What a recipe gives whole can change too, as a URL or a promise does.
    this.whole = all.filter(
      (key) =>
        typeof key === 'object' && !isFilled.has(key) && (isProxy(key) || !(key instanceof Box)),
    );
    this.weakCollections = weakCollections;
    this.keys = weakCollections.length > 0 ? all : [];
    this.survey();
  }

  /** The first thing that has changed, if any has. */
  findChange(): object | undefined {
    this.at = 0;
    return this.survey();
  }

  private survey(): object | undefined {
    const { subjects, shapes } = this;
    for (let index = 0; index < subjects.length; index++) {
      const [subject, shape] = [subjects[index]!, shapes[index]!];
      if (shape === PLAIN_OBJECT) this.properties(subject, Reflect.ownKeys(subject));
      else if ('unit' in shape) this.variables(subject, shape);
      else this.object(subject, shape);
      if (this.differs) return subject;
    }
    for (const subject of this.whole) {
      this.recipeOf(subject);
      if (this.differs) return subject;
    }
    for (const weak of this.weakCollections) {
      const { prototype } = isWeakMap(weak) ? WeakMap : WeakSet;
      for (const key of this.keys) {
        if (!prototype.has.call(weak, key)) continue;
        this.see(key);
        if (isWeakMap(weak)) this.see(WeakMap.prototype.get.call(weak, key));
      }
      this.see(weak);
      if (this.differs) return weak;
    }
    return undefined;
  }

  private see(value: unknown): void {
    if (this.at === undefined) this.seen.push(value);
    else if (!Object.is(this.seen[this.at++], value)) this.differs = true;
  }

  private variables(made: object, origin: Origin): void {
    for (const each of origin.unit.variables) if (!each.shared) this.see(valueOf(origin, each));
    if (origin.unit.hasPrivateMembers)
      for (const each of origin.facts!.statics(made)) this.see(each);
  }

  private object(value: object, { recipe, properties }: Shape): void {
    const isMadeEmpty = recipe.code === Make.object || recipe.code === Make.array;
    if (!isMadeEmpty && typeof value !== 'function') this.recipeOf(value);
    for (const fill of recipe.fills?.() ?? []) for (const each of fill) this.operand(each);
    if (!properties) return;
    if (!Array.isArray(value))
      return this.properties(value, Reflect.ownKeys(value).filter(properties));
    for (let index = 0; index < value.length; index++) this.see(value[index]);
    this.properties(value, ['length', ...Object.keys(value).filter(isName)]);
  }

  private properties(object: object, keys: readonly (string | symbol)[]): void {
    for (const key of keys) {
      const descriptor = Reflect.getOwnPropertyDescriptor(object, key) as Record<string, unknown>;
      this.see(key);
      this.see(descriptor.get ?? descriptor.set ?? descriptor.value);
    }
    this.see(Object.getPrototypeOf(object));
  }

  private recipeOf(value: object): void {
    const shape = shapeOf(value);
    this.operand(isObstacle(shape) ? shape : shape.recipe);
  }

  private operand(value: unknown): void {
    if (typeof value !== 'object' || isProxy(value)) return this.see(value);
    if (value instanceof Recipe) return value.operands.forEach((each) => this.operand(each));
    if (!(value instanceof Data)) return this.see(value);
    const { data } = value;
    if (!ArrayBuffer.isView(data)) return this.see(JSON.stringify(data));
    const bytes = Buffer.from(data.buffer, data.byteOffset, data.byteLength);
    if (this.at === undefined) return this.see(new Bytes(Buffer.from(bytes)));
    const before = this.seen[this.at++];
    if (!(before instanceof Bytes && before.copy.equals(bytes))) this.differs = true;
  }
}

function isName(key: string): boolean {
  return !(key.charCodeAt(0) >= 0x30 && key.charCodeAt(0) <= 0x39);
}
