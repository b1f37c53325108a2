import type {
  ResourceAddresses,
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
  let copies = Math.floor(room.memoryMib / request.memoryMib);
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
