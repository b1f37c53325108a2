import type {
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
  };
}

export function addressesOf(resources: Resources, name: string): string[] {
  return resources.custom.find((each) => each.name === name)?.addresses ?? [];
}

/** The fewest cores that a request can be granted. */
export function leastCores(request: ResourceRequest): number {
  return request.cores || 1;
}

/** How many processes of this request have the memory and devices that they need. */
export function copiesIn(room: Resources, request: ResourceRequest): number {
  let copies = request.memoryMib > 0 ? Math.floor(room.memoryMib / request.memoryMib) : Infinity;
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
  return { cores, memoryMib: request.memoryMib, custom };
}

/** Equal for requests of the same size. */
export function requestKey({ cores, memoryMib, custom }: ResourceRequest): string {
  return [cores, memoryMib, ...custom.map(({ name, amount }) => `${name}=${amount}`)].join();
}

/** How many processes of this request fit in the room. One of no fixed size takes a worker's all. */
export function processesIn(room: Resources, request: ResourceRequest): number {
  const byCores =
    request.cores > 0 ? Math.floor(room.cores / request.cores) : Math.min(1, room.cores);
  return Math.max(0, Math.min(byCores, copiesIn(room, request)));
}

// A request also serves as a sum of resources in which devices are counted and not named.

export const NOTHING: ResourceRequest = { cores: 0, memoryMib: 0, custom: [] };

/** What an executor of no fixed size grows by. */
export const ONE_CORE: ResourceRequest = { ...NOTHING, cores: 1 };

/** The least that this many processes of the request take. */
export function leastFor(request: ResourceRequest, count = 1): ResourceRequest {
  return plus(NOTHING, { ...request, cores: leastCores(request) }, count);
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
  };
}

export function sizeOf(resources: Resources): ResourceRequest {
  return { cores: resources.cores, memoryMib: resources.memoryMib, custom: devicesOf(resources) };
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
