import type { KeyObject } from 'node:crypto';
import type { BlockList } from 'node:net';
import * as types from 'node:util/types';
import { Fill, Make, type Path } from '../instructions.js';
import { internalSlots } from './internal-slots.js';
import { builtin, call, construct, Data, type Filling, get, Recipe } from './recipe.js';
import { memoryBufferRecipe } from './web-assembly.js';

/** How many values one instruction holds, so that a large collection needs no second copy. */
export const CHUNK_VALUES = 4096;

const globalNamed = (name: string, ...steps: string[]): Recipe => builtin('global', name, ...steps);
const TypedArray = Object.getPrototypeOf(Uint8Array) as { prototype: object };
const boundSlots = new WeakMap<object, Record<string, unknown>>();

/** JavaScript's own kinds of object, to which a job may add properties and a prototype. */
export function containerRecipe(value: object): Recipe | undefined {
  if (types.isMap(value)) return collection(value, 'Map', 'set', 2);
  if (types.isSet(value)) return collection(value, 'Set', 'add', 1);
  // Their entries are found from the keys that are packed.
  if (types.isWeakMap(value)) return construct(globalNamed('WeakMap'));
  if (types.isWeakSet(value)) return construct(globalNamed('WeakSet'));
  if (types.isDate(value))
    return construct(globalNamed('Date'), Date.prototype.getTime.call(value));
  if (types.isRegExp(value)) return construct(globalNamed('RegExp'), value.source, value.flags);
  if (types.isBoxedPrimitive(value)) return call(globalNamed('Object'), undefined, value.valueOf());
  if (types.isPromise(value)) return promiseRecipe(value);
  return undefined;
}

function collection(value: object, name: string, method: string, arity: number): Recipe {
  return construct(globalNamed(name)).filledBy(function* () {
    let fill: Filling = [Fill.calls, value, method, arity];
    const entries = (arity === 2 ? Map : Set).prototype.entries.call(value) as Iterable<unknown[]>;
    for (const entry of entries) {
      if ((arity === 2 ? fill.push(entry[0], entry[1]) : fill.push(entry[0])) < CHUNK_VALUES)
        continue;
      yield fill;
      fill = [Fill.calls, value, method, arity];
    }
    yield fill;
  });
}

function promiseRecipe(promise: object): Recipe | undefined {
  const { '[[PromiseState]]': state, '[[PromiseResult]]': result } = internalSlots(promise);
  if (state === 'pending') return undefined;
  if (state === 'rejected') return new Recipe(Make.rejected, result);
  return call(globalNamed('Promise', 'resolve'), globalNamed('Promise'), result);
}

export function bytesRecipe(value: object): Recipe | undefined {
  if (types.isAnyArrayBuffer(value)) {
    const bytes = value.byteLength > 0 ? new Uint8Array(value) : new Uint8Array();
    const copy = new Recipe(Make.copy, new Data(bytes), types.isSharedArrayBuffer(value));
    return memoryBufferRecipe(value) ?? copy;
  }
  if (!ArrayBuffer.isView(value)) return undefined;
  const name = (Reflect.get(TypedArray.prototype, Symbol.toStringTag, value) ??
    'DataView') as string;
  const { buffer, byteOffset, byteLength } = value;
  const length = types.isTypedArray(value) ? value.length : byteLength;
  // A small Buffer lies in a slab with others, which are none of the task's business.
  if (Buffer.isBuffer(value) && buffer.byteLength === Buffer.poolSize && length < Buffer.poolSize)
    return construct(globalNamed(name), new Data(value));
  return construct(globalNamed(name), buffer, byteOffset, length);
}

export function proxyRecipe(proxy: object): Recipe | undefined {
  const { '[[Target]]': target, '[[Handler]]': handler } = slotsOf(proxy);
  return target ? construct(globalNamed('Proxy'), target, handler) : undefined;
}

export function boundRecipe(fn: object): Recipe | undefined {
  const slots = slotsOf(fn);
  const target = slots['[[TargetFunction]]'];
  const bind = globalNamed('Function', 'prototype', 'bind');
  if (!target) return undefined;
  return call(bind, target, slots['[[BoundThis]]'], ...(slots['[[BoundArgs]]'] as unknown[]));
}

function slotsOf(value: object): Record<string, unknown> {
  if (!boundSlots.has(value)) boundSlots.set(value, internalSlots(value));
  return boundSlots.get(value)!;
}

/**
 * Instances of these hold nothing but their properties. A real array, map or date never gets here,
 * and no name at all stands for a module that an object inherits from.
 */
const PLAIN_CLASS =
  /^(|Object|Function|Array|Map|Set|Date|RegExp|\w*Error|EventEmitter|Stream|Stats|BigIntStats|Dirent)$/;

/** Whether an object with this nearest built-in prototype can be copied field by field. */
export function isPlainClass(name: string, [root]: Path): boolean {
  return root === 'sdk' || root === 'intrinsic' || (root !== 'package' && PLAIN_CLASS.test(name));
}

/** Those of Node's classes whose instances can be made again from what they show. */
export function instanceRecipe(value: object, name: string, path: Path): Recipe | undefined {
  if (path[0] === 'package') return undefined;
  const again = (...args: unknown[]): Recipe =>
    construct(get(builtin(...path), 'constructor'), ...args);
  if (path[1] === 'Intl') {
    if (value instanceof Intl.Locale) return again(value.toString());
    const options = (value as Intl.Collator).resolvedOptions();
    return again(options.locale, new Data(options));
  }
  switch (name) {
    case 'URL':
    case 'URLSearchParams':
      return again((value as URL).toString());
    case 'TextDecoder': {
      const { encoding, fatal, ignoreBOM } = value as InstanceType<typeof TextDecoder>;
      return again(encoding, new Data({ fatal, ignoreBOM }));
    }
    case 'DOMException':
      return again((value as Error).message, (value as Error).name);
    case 'StringDecoder':
      // Unless it holds part of a character.
      return Reflect.get(value, 'lastNeed') ? undefined : again(Reflect.get(value, 'encoding'));
    case 'BlockList':
      return again().filledBy(() => blockListRules(value as BlockList));
    case 'Headers':
      return again(new Data([...(value as Headers)]));
    case 'Agent':
      return agentRecipe(value, again);
    case 'WeakRef':
      return again((value as WeakRef<object>).deref() ?? {});
    case 'FinalizationRegistry':
      return again(globalNamed('Boolean'));
    case 'KeyObject':
      return keyRecipe(value as KeyObject);
    case 'AbortSignal':
      return (value as AbortSignal).aborted
        ? call(globalNamed('AbortSignal', 'abort'), undefined, (value as AbortSignal).reason)
        : get(construct(globalNamed('AbortController')), 'signal');
    case 'AbortController':
      return again().filledBy(function* () {
        const { signal } = value as AbortController;
        if (signal.aborted) yield [Fill.calls, value, 'abort', 1, signal.reason];
      });
    case 'TextEncoder':
    case 'AsyncLocalStorage':
      return again();
    default:
      return undefined;
  }
}

/** Channels are known by name in each process, and Node exports only one of their classes. */
export function channelRecipe(value: object, className: string): Recipe | undefined {
  const find = (how: string, name: unknown): Recipe =>
    call(builtin('module', 'diagnostics_channel', how), undefined, name);
  if (/^(Active)?Channel$/.test(className)) return find('channel', Reflect.get(value, 'name'));
  if (className !== 'TracingChannel') return undefined;
  const { name } = Reflect.get(value, 'start') as { name: string };
  return find('tracingChannel', name.replace(/^tracing:|:start$/g, ''));
}

/** A task's agent has the same options, and connections of its own. */
function agentRecipe(agent: object, again: (options: Data) => Recipe): Recipe | undefined {
  const options = { ...(Reflect.get(agent, 'options') as object) };
  const isData = (each: unknown): boolean =>
    Object(each) !== each || Buffer.isBuffer(each) || (Array.isArray(each) && each.every(isData));
  return Object.values(options).every(isData) ? again(new Data(options)) : undefined;
}

/** A rule reads "Subnet: IPv4 127.0.0.0/8", and the newest comes first. */
function* blockListRules(list: BlockList): Iterable<Filling> {
  for (const rule of list.rules.toReversed()) {
    const [kind, family, text] = rule.split(/:? /) as [string, string, string];
    const [first, second] = text.split(/[-/]/);
    const args =
      second === undefined ? [first] : [first, kind === 'Subnet' ? Number(second) : second];
    yield [Fill.calls, list, `add${kind}`, args.length + 1, ...args, family.toLowerCase()];
  }
}

function keyRecipe(key: KeyObject): Recipe {
  const create = (kind: string, from: unknown): Recipe =>
    call(builtin('module', 'crypto', `create${kind}Key`), undefined, from);
  if (key.type === 'secret') return create('Secret', new Data(key.export()));
  return key.type === 'public'
    ? create('Public', key.export({ type: 'spki', format: 'pem' }))
    : create('Private', key.export({ type: 'pkcs8', format: 'pem' }));
}
