import Module, { syncBuiltinESMExports } from 'node:module';
import util from 'node:util';
import { builtin, call, construct, Data, get, remember, watch } from './recipe.js';
import { watchWebAssembly } from './web-assembly.js';

/** Shorter ones are keys and salts. */
const MIN_RANDOM_POOL_BYTES = 128;

/** Buffers that were filled with random bytes in place. */
export const randomPools = new WeakSet<object>();

let isWatching = false;

/** Notes how the job makes those things of Node's that do not show what they were made from. */
export function watchMakers(script: string): void {
  if (isWatching) return;
  isWatching = true;
  watchFunctions(util, 'util', ['promisify', 'callbackify', 'deprecate', 'debuglog']);
  watchFunctions(Module, 'module', ['createRequire']);
  watchIntl();
  if (/["'](node:)?vm["']/.test(script)) watchScripts();
  if (script.includes('WebAssembly')) watchWebAssembly();
  if (/randomFillSync|getRandomValues/.test(script)) watchRandomPools();
  syncBuiltinESMExports();
}

function watchFunctions(holder: object, module: string, names: string[]): void {
  for (const name of names) {
    watch(holder, name, (made: object, args: unknown[]) => {
      // `promisify` may give back a function that was there already.
      if (Reflect.get(Object(args[0]), util.promisify.custom) === made) return;
      const operands = args.map((each) => (each instanceof URL ? each.href : each));
      remember(made, () => call(builtin('module', module, name), undefined, ...operands));
    });
  }
}

function watchIntl(): void {
  const boundGetters = { Collator: 'compare', NumberFormat: 'format', DateTimeFormat: 'format' };
  for (const [name, key] of Object.entries(boundGetters)) {
    const { prototype } = Reflect.get(Intl, name) as { prototype: object };
    const descriptor = Reflect.getOwnPropertyDescriptor(prototype, key)!;
    Reflect.defineProperty(prototype, key, {
      get(this: object) {
        return remember(descriptor.get!.call(this) as unknown, () => get(this, key));
      },
    });
  }
  // What these say of their options does not always make the same format again.
  for (const name of ['NumberFormat', 'DateTimeFormat']) {
    watch(Intl, name, (made: Intl.DateTimeFormat, [, given]: [unknown, object?]) => {
      const options = Object.entries(given ?? {}).filter(([, value]) => Object(value) !== value);
      remember(made, () => {
        const { locale, timeZone } = made.resolvedOptions();
        const settled = new Data({ ...Object.fromEntries(options), timeZone });
        return construct(builtin('global', 'Intl', name), locale, settled);
      });
    });
  }
}

function watchScripts(): void {
  watch(process.getBuiltinModule('vm'), 'Script', (made: object, args: unknown[]) => {
    remember(made, () => construct(builtin('module', 'vm', 'Script'), ...args));
  });
}

function watchRandomPools(): void {
  const crypto = process.getBuiltinModule('crypto');
  const note = (filled: ArrayBufferView): void => {
    if (filled.byteLength >= MIN_RANDOM_POOL_BYTES) randomPools.add(filled);
  };
  watch(crypto, 'randomFillSync', note);
  watch(Object.getPrototypeOf(crypto.webcrypto) as object, 'getRandomValues', note);
}
