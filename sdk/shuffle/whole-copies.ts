import { isMap, isNativeError, isPromise, isSet } from 'node:util/types';
import { serialize } from 'node:v8';

/** A value would lose something on its way between processes, so no retry can help. */
export class NotDataError extends TypeError {}

/** JavaScript calls these without being asked, and quietly does something else if they are gone. */
const IMPLICIT_METHODS = ['valueOf', Symbol.toPrimitive, Symbol.iterator];
/** Many a class of plain data has these, and its instances may still arrive as plain objects. */
const TEXT_FORMS = ['toString', 'toJSON'];
/** As written, and as compilers rewrite them. */
const PRIVATE_FIELD =
  /^\s*#[\w$]+\s*[=;]|\bthis\.#|__privateAdd\(this|_classPrivateField|\.set\(this,/m;
const KEPT_BY_V8 = new Set<unknown>(
  [
    ...[Object, Array, Date, RegExp, Map, Set, ArrayBuffer, DataView, Buffer, Error],
    ...[Number, String, Boolean, BigInt],
  ].map(({ prototype }) => prototype as unknown),
);
const TypedArray = Object.getPrototypeOf(Uint8Array) as { prototype: object };

/** What the instances of each class would lose, if anything. */
const losses = new WeakMap<object, string | undefined>();

/** V8's copy of the value. An instance may become a plain object, but may lose nothing else. */
export function serializeWhole(value: unknown, guardsTextForms: boolean): Buffer {
  const seen = new Set([value]);
  for (const each of seen) {
    if (typeof each !== 'object' || each === null) continue;
    refuseLoss(each, each === value, guardsTextForms);
    if (ArrayBuffer.isView(each)) continue;
    const entries = isMap(each) ? [...each.keys(), ...each.values()] : isSet(each) ? each : [];
    for (const inner of [...entries, ...(Object.values(each) as unknown[])])
      if (typeof inner === 'object') seen.add(inner);
  }
  try {
    return serialize(value);
  } catch (cause) {
    const type = Object.prototype.toString.call(value).slice('[object '.length, -1);
    const what = typeof value === 'object' ? `this ${type}, or something in it,` : `this ${type}`;
    throw new NotDataError(`Only data can pass between processes, and ${what} is not.`, { cause });
  }
}

function refuseLoss(value: object, isOutermost: boolean, guardsTextForms: boolean): void {
  if (isPromise(value)) throw promiseError();
  const prototype = Object.getPrototypeOf(value) as object | null;
  let loss: string | undefined;
  if (isNativeError(value)) {
    // The record format carries the properties of an error only where it finds that itself.
    const [key] = isOutermost ? [] : Object.keys(value);
    loss = key && `"${key}"`;
  } else if (prototype !== null && !KEPT_BY_V8.has(prototype)) {
    if (!losses.has(prototype)) losses.set(prototype, lossOf(prototype));
    const [symbol] = Object.getOwnPropertySymbols(value);
    loss = losses.get(prototype) ?? (symbol && String(symbol));
    if (guardsTextForms) loss ??= textFormOf(prototype);
  }
  if (!loss) return;
  const name = (prototype?.constructor as { name?: string } | undefined)?.name ?? 'object';
  throw new NotDataError(
    `Only data can pass between processes, and this ${name} would lose its ${loss}. Copy what you need into a plain object, a string or a number.`,
  );
}

function textFormOf(prototype: object | null): string | undefined {
  if (prototype === null || KEPT_BY_V8.has(prototype) || prototype === TypedArray.prototype)
    return undefined;
  const method = TEXT_FORMS.find((name) => Object.hasOwn(prototype, name));
  return method ? `"${method}"` : textFormOf(Object.getPrototypeOf(prototype) as object | null);
}

function lossOf(prototype: object | null): string | undefined {
  if (prototype === null || KEPT_BY_V8.has(prototype)) return undefined;
  const properties = Object.getOwnPropertyDescriptors(prototype);
  const made: unknown = Object.getOwnPropertyDescriptor(prototype, 'constructor')?.value;
  if (typeof made === 'function' && Object.getPrototypeOf(made) === TypedArray) return undefined;
  const getter = Object.keys(properties).find((name) => 'get' in properties[name]!);
  const method = getter ?? IMPLICIT_METHODS.find((name) => Object.hasOwn(prototype, name));
  if (method) return `"${String(method)}"`;
  if (typeof made === 'function' && PRIVATE_FIELD.test(Function.prototype.toString.call(made)))
    return 'private fields';
  return lossOf(Object.getPrototypeOf(prototype) as object | null);
}

export function promiseError(): NotDataError {
  return new NotDataError(
    'A record is or holds a promise, which nothing would wait for. Use foreach to run async work for each record, or await it in mapPartitions.',
  );
}
