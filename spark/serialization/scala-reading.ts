import { ProtocolError } from '../transport/wire.js';
import type { JavaObject, JavaValue } from './reader.js';

const MODULE_PROXY = 'scala.runtime.ModuleSerializationProxy';
const END_OF_ITEMS = /^scala\.collection\.(immutable\.ListSerializeEnd|generic\.SerializeEnd)\$$/;
/** How Scala 2.13 writes most collections. */
const COLLECTION_PROXY = 'scala.collection.generic.DefaultSerializationProxy';
const SMALL_MAP = /^scala\.collection\.immutable\.Map\$(EmptyMap\$|Map[1-4])$/;

/** Scala 2.13 writes singletons and lists through classes that 2.12 does not have. */
export function isScala213(classNames: { has(name: string): boolean }): boolean {
  return classNames.has(MODULE_PROXY) || classNames.has(COLLECTION_PROXY);
}

export function asObject(value: JavaValue): JavaObject {
  if (typeof value === 'object' && value?.kind === 'object') return value;
  throw unexpected('an object', value);
}

/** Scala prefixes a private field's name with its class's if an inner class uses it. */
export function field(value: JavaValue, name: string): JavaValue {
  const { fields, className } = asObject(value);
  const found = fields.has(name)
    ? fields.get(name)
    : fields.get(`${className.replaceAll('.', '$')}$$${name}`);
  if (found === undefined) throw unexpected(`an object with the field ${name}`, value);
  return found;
}

export function asString(value: JavaValue): string {
  if (typeof value === 'string') return value;
  throw unexpected('a string', value);
}

export function asBoolean(value: JavaValue): boolean {
  const plain = unboxed(value);
  if (typeof plain === 'boolean') return plain;
  throw unexpected('a boolean', value);
}

/** An int or long, boxed or not, from 0 to the largest int. */
export function asCount(value: JavaValue): number {
  const plain = unboxed(value);
  const number = typeof plain === 'bigint' ? Number(plain) : plain;
  if (typeof number === 'number' && Number.isInteger(number) && number >= 0 && number < 2 ** 31)
    return number;
  throw unexpected('a whole number from 0 to 2147483647', plain);
}

export function asOption<T>(value: JavaValue, read: (content: JavaValue) => T): T | undefined {
  if (classOf(value) === 'scala.None$') return undefined;
  if (classOf(value) !== 'scala.Some') throw unexpected('an Option', value);
  // Scala 2.11 has the other name.
  return read(field(value, asObject(value).fields.has('x') ? 'x' : 'value'));
}

export function asClass(value: JavaValue): { className: string; uid: bigint } {
  if (typeof value === 'object' && value?.kind === 'class') return value;
  throw unexpected('a class', value);
}

export function asSeq<T>(value: JavaValue, read: (item: JavaValue) => T): T[] {
  return itemsOf(value).map((item) => read(item));
}

export function asEntries(value: JavaValue): [JavaValue, JavaValue][] {
  const map = classOf(value)?.endsWith('Map$WithDefault') ? field(value, 'underlying') : value;
  const className = classOf(map) ?? '';
  if (className === COLLECTION_PROXY)
    return asSeq(map, (pair) => [field(pair, '_1'), field(pair, '_2')]);
  if (SMALL_MAP.test(className)) {
    return Array.from({ length: Number(className.at(-1)) || 0 }, (_, index) => [
      field(map, `key${index + 1}`),
      field(map, `value${index + 1}`),
    ]);
  }
  if (!/^scala\.collection\..*HashMap(\$SerializationProxy)?$/.test(className))
    throw unexpected('a Map', map);
  const { extra } = asObject(map);
  if (extra.length % 2 !== 0) throw new ProtocolError('a Map has a key without a value');
  return Array.from({ length: extra.length / 2 }, (_, at) => [extra[2 * at]!, extra[2 * at + 1]!]);
}

function itemsOf(value: JavaValue): JavaValue[] {
  const className = classOf(value) ?? '';
  if (className === 'scala.collection.immutable.Nil$') return [];
  if (
    className === COLLECTION_PROXY ||
    /\.(List\$SerializationProxy|ListBuffer)$/.test(className)
  ) {
    const { extra } = asObject(value);
    const end = extra.findIndex((item) => END_OF_ITEMS.test(classOf(item) ?? ''));
    return end < 0 ? extra : extra.slice(0, end);
  }
  const fields = className.startsWith('scala.collection.') ? asObject(value).fields : undefined;
  // ArraySeq, WrappedArray, ArrayBuffer and a Vector of up to 32 items are views of one array.
  const array = fields?.get('unsafeArray') ?? fields?.get('array') ?? fields?.get('display0');
  if (typeof array !== 'object' || array?.kind !== 'array') throw unexpected('a Seq', value);
  const length = fields!.get('size0') ?? fields!.get('endIndex') ?? array.items.length;
  return array.items.slice(asCount(fields!.get('startIndex') ?? 0), asCount(length));
}

/** A singleton's own class, also where a proxy stands for it. */
function classOf(value: JavaValue): string | undefined {
  if (typeof value !== 'object' || value?.kind !== 'object') return undefined;
  const module = value.className === MODULE_PROXY ? value.fields.get('moduleClass') : undefined;
  return typeof module === 'object' && module?.kind === 'class'
    ? module.className
    : value.className;
}

function unboxed(value: JavaValue): JavaValue {
  return classOf(value)?.startsWith('java.lang.') ? field(value, 'value') : value;
}

/** Names the kind of value only: a string's content may be a secret. */
function unexpected(wanted: string, value: JavaValue): ProtocolError {
  const found =
    typeof value === 'string'
      ? 'a string'
      : typeof value === 'object' && value !== null
        ? (classOf(value) ?? value.kind).slice(0, 200)
        : String(value);
  return new ProtocolError(`expected ${wanted}, but found ${found}`);
}
