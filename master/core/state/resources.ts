import { extrasOf, limitMib } from '../../../common/memory-parts.js';
import type {
  ExtraMemory,
  ResourceAddresses,
  ResourceAmount,
  ResourceRequest,
  Resources,
} from '../../../proto/gen/hearth/v1/resources.js';

export const NO_RESOURCES: Resources = { cores: 0, memoryMib: 0, custom: [] };

/** What is left of `whole` without `part`. Cores and memory can come out negative. */
export function subtract(whole: Resources, part: Resources): Resources {
  return {
    cores: whole.cores - part.cores,
    memoryMib: whole.memoryMib - part.memoryMib,
    custom:
      part.custom.length === 0
        ? whole.custom
        : whole.custom.map(({ name, addresses }) => {
            const taken = new Set(addressesOf(part, name));
            return { name, addresses: addresses.filter((address) => !taken.has(address)) };
          }),
    hasLimits: whole.hasLimits,
  };
}

export function addressesOf(resources: Resources, name: string): string[] {
  return resources.custom.find((each) => each.name === name)?.addresses ?? [];
}

/** The fewest cores that a request can be granted. */
export function leastCores(request: ResourceRequest): number {
  return request.cores || 1;
}

/** The memory that one process of this request takes out of a worker's room. */
export function memoryIn(room: Resources, request: ResourceRequest): number {
  return room.hasLimits ? limitMib(request) : request.memoryMib;
}

/** How many processes of this request have the memory and devices that they need. */
export function copiesIn(room: Resources, request: ResourceRequest): number {
  const memoryMib = memoryIn(room, request);
  let copies = memoryMib > 0 ? Math.floor(room.memoryMib / memoryMib) : Infinity;
  for (const { name, amount } of request.custom) {
    if (amount > 0) copies = Math.min(copies, Math.floor(addressesOf(room, name).length / amount));
  }
  return copies;
}

export function holds(room: Resources, request: ResourceRequest): boolean {
  return room.cores >= leastCores(request) && copiesIn(room, request) > 0;
}

/** The first free addresses of each kind that the request names. */
export function grant(room: Resources, request: ResourceRequest, cores: number): Resources {
  const custom: ResourceAddresses[] = request.custom
    .filter(({ amount }) => amount > 0)
    .map(({ name, amount }) => ({ name, addresses: addressesOf(room, name).slice(0, amount) }));
  return room.hasLimits
    ? { cores, memoryMib: limitMib(request), custom, extraMemory: extrasOf(request) }
    : { cores, memoryMib: request.memoryMib, custom };
}

/** Equal for requests of the same size. */
export function requestKey(request: ResourceRequest): string {
  const devices = request.custom.map(({ name, amount }) => `${name}=${amount}`);
  return [request.cores, request.memoryMib, limitMib(request), ...devices].join();
}

/** How many processes of this request fit in the room. One of no fixed size takes a worker's all. */
export function processesIn(room: Resources, request: ResourceRequest): number {
  const byCores =
    request.cores > 0 ? Math.floor(room.cores / request.cores) : Math.min(1, room.cores);
  return Math.max(0, Math.min(byCores, copiesIn(room, request)));
}

// A request also serves as a sum of resources in which devices are counted and not named.

/** The memory of a sum is all that it takes, so no worker adds the default overhead to it. */
const NO_EXTRA: ExtraMemory = { overheadMib: 0 };

export const NOTHING: ResourceRequest = {
  cores: 0,
  memoryMib: 0,
  custom: [],
  extraMemory: NO_EXTRA,
};

/** What an executor of no fixed size grows by. */
export const ONE_CORE: ResourceRequest = { ...NOTHING, cores: 1 };

/** The least that this many processes of the request take, in room with or without limits. */
export function leastIn(
  { hasLimits }: Pick<Resources, 'hasLimits'>,
  request: ResourceRequest,
  count = 1,
): ResourceRequest {
  const memoryMib = hasLimits ? limitMib(request) : request.memoryMib;
  return plus(NOTHING, { cores: leastCores(request), memoryMib, custom: request.custom }, count);
}

export function plus(sum: ResourceRequest, part: ResourceRequest, times = 1): ResourceRequest {
  let { custom } = sum;
  if (part.custom.length > 0) {
    const counts = new Map(custom.map(({ name, amount }) => [name, amount]));
    countDevices(counts, part.custom, times);
    custom = [...counts].map(([name, amount]) => ({ name, amount }));
  }
  return {
    cores: sum.cores + times * part.cores,
    memoryMib: sum.memoryMib + times * part.memoryMib,
    custom,
    extraMemory: NO_EXTRA,
  };
}

export function sizeOf(resources: Resources): ResourceRequest {
  const { cores, memoryMib } = resources;
  return { cores, memoryMib, custom: devicesOf(resources), extraMemory: NO_EXTRA };
}

export function devicesOf({ custom }: Resources): ResourceAmount[] {
  if (custom.length === 0) return NOTHING.custom;
  return custom.map(({ name, addresses }) => ({ name, amount: addresses.length }));
}

export function countDevices(
  counts: Map<string, number>,
  devices: ResourceAmount[],
  times: number,
): void {
  for (const { name, amount } of devices) {
    const count = (counts.get(name) ?? 0) + times * amount;
    if (count === 0) counts.delete(name);
    else counts.set(name, count);
  }
}

/** What is left of the room once this much is set aside. */
export function without(room: Resources, size: ResourceRequest): Resources {
  return subtract(room, grant(room, size, size.cores));
}
