import { Fill, Make } from '../instructions.js';
import {
  builtin,
  call,
  construct,
  Data,
  get,
  Recipe,
  remember,
  rememberedRecipe,
  watch,
} from './recipe.js';
import { exportAllState } from './web-assembly-exports.js';

type Bag = Record<string, unknown>;
type Fills = ReturnType<NonNullable<Recipe['fills']>>;

interface Memory {
  readonly buffer: ArrayBuffer;
}
interface Table {
  readonly length: number;
  get(index: number): unknown;
}
interface Instance {
  readonly exports: Bag;
}
interface Api {
  Memory: new () => Memory;
  Table: new () => Table;
  Global: new () => { value: unknown };
  Module: { imports(module: object): { module: string; name: string }[] };
}

const api = Reflect.get(globalThis, 'WebAssembly') as Api;
const memories: WeakRef<Memory>[] = [];

/** A task gets a new instance of the same module, with the memory, globals and tables of the driver's. */
export function watchWebAssembly(): void {
  const withState = ([source, ...rest]: unknown[]): unknown[] => [exportAllState(source), ...rest];
  const later = <T>(made: Promise<T>, then: (value: T) => void): void =>
    void made.then(then, () => {});
  watch(api, 'Module', (made: object, [bytes]: unknown[]) => sawModule(made, bytes), withState);
  watch(
    api,
    'compile',
    (made: Promise<object>, [bytes]: unknown[]) =>
      later(made, (module) => sawModule(module, bytes)),
    withState,
  );
  watch(api, 'Instance', (made: Instance, [module, imports]: [object, Bag]) =>
    sawInstance(made, module, imports),
  );
  watch(
    api,
    'instantiate',
    (made: Promise<Instance | { module: object; instance: Instance }>, args: [object, Bag]) =>
      later(made, (result) => {
        if (!('instance' in result)) return sawInstance(result, ...args);
        sawModule(result.module, args[0]);
        sawInstance(result.instance, result.module, args[1]);
      }),
    withState,
  );
  for (const name of ['Memory', 'Table', 'Global']) {
    watch(api, name, (made: object, [shape]: [object]) => {
      const copy = new Data({ ...shape });
      sawState(made, () => construct(builtin('global', 'WebAssembly', name), copy));
    });
  }
}

/** For the buffer of a memory, which views must share with it. */
export function memoryBufferRecipe(buffer: object): Recipe | undefined {
  const memory = memories.map((each) => each.deref()).find((each) => each?.buffer === buffer);
  return memory && new Recipe(Make.memoryBuffer, memory, memory.buffer.byteLength);
}

function sawModule(module: object, bytes: unknown): void {
  remember(module, () => construct(builtin('global', 'WebAssembly', 'Module'), new Data(bytes)));
}

function sawInstance(instance: Instance, module: object, imports: Bag): void {
  const used = api.Module.imports(module).map(({ module: group, name }) => {
    return { group, name, value: (imports[group] as Bag)[name] };
  });
  remember(instance, () => {
    const groups = [...new Set(used.map(({ group }) => group))].map((group) => {
      const members = used.filter((each) => each.group === group);
      return [group, objectOf(members.map(({ name, value }) => [name, value]))] as const;
    });
    const state = Object.values(instance.exports).filter((each) => typeof each !== 'function');
    const made = construct(builtin('global', 'WebAssembly', 'Instance'), module, objectOf(groups));
    return made.filledBy(() => [[Fill.include, ...state]]);
  });
  remember(instance.exports, () => get(instance, 'exports'));
  for (const [name, value] of Object.entries(instance.exports)) {
    sawState(value as object, () => get(instance.exports, name));
  }
}

/** An object that is whole as soon as it is made. */
function objectOf(entries: readonly (readonly unknown[])[]): Recipe {
  const list = (values: readonly unknown[]): Recipe =>
    call(builtin('global', 'Array', 'of'), undefined, ...values);
  return call(builtin('global', 'Object', 'fromEntries'), undefined, list(entries.map(list)));
}

function sawState(value: object, make: () => Recipe): void {
  if (value instanceof api.Memory) memories.push(new WeakRef(value));
  remember(value, () => make().filledBy(() => stateOf(value)));
}

function* stateOf(value: object): Fills {
  if (value instanceof api.Memory) {
    yield [Fill.webAssembly, value, new Data(new Uint8Array(value.buffer))];
  } else if (value instanceof api.Global) {
    yield [Fill.webAssembly, value, value.value];
  } else if (value instanceof api.Table) {
    for (let index = 0; index < value.length; index++) {
      const entry = value.get(index);
      // The module's own functions are there already.
      const isOwn = typeof entry === 'function' && /^\d+$/.test(entry.name);
      if (!isOwn || rememberedRecipe(entry)) yield [Fill.webAssembly, value, entry, index];
    }
  }
}
