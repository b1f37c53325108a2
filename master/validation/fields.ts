import { UserError } from '../../common/errors.js';
import { formatBytes } from '../../common/format.js';
import { limitMib } from '../../common/memory-parts.js';
import type { Codec } from '../../common/rpc/encode.js';
import type { ResourceRequest, Resources } from '../../proto/gen/hearth/v1/resources.js';

const MAX_CORES = 65_536;
const MAX_MEMORY_MIB = 2 ** 30;
const MAX_RESOURCE_KINDS = 32;
const MAX_ADDRESSES = 4096;
/** A century: far enough for "never", and small enough to add to the time. */
const MAX_DURATION_MS = 100 * 365 * 86_400_000;

export function invalid(field: string, rule: string): UserError {
  return new UserError(`${field} must be ${rule}.`);
}

export function present<T>(field: string, value: T | undefined): T {
  if (value === undefined) throw invalid(field, 'given');
  return value;
}

export function within(field: string, value: number, min: number, max: number): void {
  if (!(value >= min && value <= max)) throw invalid(field, `from ${min} to ${max}, not ${value}`);
}

/** A gateway may pass on any number, where gRPC could carry only these. */
export function whole(field: string, value: number, min = 0, max = 2 ** 32 - 1): void {
  within(field, value, min, max);
  if (!Number.isInteger(value)) throw invalid(field, `a whole number, not ${value}`);
}

export function atMost(field: string, { length }: { length: number }, max: number): void {
  if (length > max)
    throw new UserError(
      `${field} has a length of ${length}, and the limit is ${max}.`,
      'too-large',
    );
}

export function encodesWithin<T>(
  field: string,
  codec: Codec<T>,
  message: T,
  maxBytes: number,
): void {
  const sizeBytes = codec.encode(message).finish().length;
  if (sizeBytes <= maxBytes) return;
  throw new UserError(
    `${field} takes ${formatBytes(sizeBytes)}, and the limit is ${formatBytes(maxBytes)}.`,
    'too-large',
  );
}

export function matches(field: string, value: string, pattern: RegExp, rule: string): void {
  if (!pattern.test(value)) throw invalid(field, rule);
}

/** Ids become folder names, record keys and parts of URLs. */
export function checkId(field: string, id: string): void {
  const rule = 'up to 180 letters, digits and "_.:-", beginning with a letter, a digit or "_"';
  matches(field, id, /^\w[\w.:-]{0,179}$/, rule);
}

export function checkHost(field: string, host: string): void {
  matches(field, host, /^[\w.:-]{1,253}$/, 'a host name or an IP address');
}

/** Pages link to it, so no other scheme will do. */
export function checkWebUrl(field: string, url: string): void {
  matches(field, url, /^(https?:\/\/[^\s\p{Cc}]{1,2000})?$/u, 'empty, or an http or https URL');
}

/** Text that is only ever shown is cut, not refused. */
function clip(text: string, maxLength: number): string {
  if (text.length <= maxLength) return text;
  // Copied, because a slice would keep the whole of the original alive.
  return Buffer.from(`${text.slice(0, maxLength - 1)}…`).toString();
}

/** For one line of a table or a log: no line breaks, and no terminal escapes. */
export function oneLine(text: string, maxLength: number): string {
  return clip(text, maxLength).replace(/\p{Cc}/gu, ' ');
}

export function paragraph(text: string, maxLength: number): string {
  return clip(text, maxLength).replace(/[^\P{Cc}\n\t]/gu, '');
}

export function boundedDuration<T extends number | undefined>(durationMs: T): T {
  return (durationMs === undefined ? undefined : Math.min(durationMs, MAX_DURATION_MS)) as T;
}

export function checkRequest(field: string, request: ResourceRequest, minMemoryMib = 1): void {
  whole(`${field}.cores`, request.cores, 0, MAX_CORES);
  whole(`${field}.memory_mib`, request.memoryMib, minMemoryMib, MAX_MEMORY_MIB);
  for (const [part, mib] of Object.entries(request.extraMemory ?? {}))
    whole(`${field}.extra_memory.${part}`, Number(mib ?? 0), 0, MAX_MEMORY_MIB);
  whole(`${field}: the memory with its overhead`, limitMib(request), 0, 2 * MAX_MEMORY_MIB);
  checkResourceNames(field, request.custom);
  for (const { name, amount } of request.custom)
    whole(`${field}: the amount of ${name}`, amount, 0, MAX_ADDRESSES);
}

export function checkResources(field: string, resources: Resources): void {
  whole(`${field}.cores`, resources.cores, 0, MAX_CORES);
  whole(`${field}.memory_mib`, resources.memoryMib, 0, MAX_MEMORY_MIB);
  checkResourceNames(field, resources.custom);
  for (const { name, addresses } of resources.custom) {
    const label = `${field}: the addresses of ${name}`;
    atMost(label, addresses, MAX_ADDRESSES);
    if (new Set(addresses).size < addresses.length) throw invalid(label, 'distinct');
    for (const address of addresses)
      matches(label, address, /^\P{Cc}{1,256}$/u, 'of 1 to 256 printable characters');
  }
}

function checkResourceNames(field: string, custom: { name: string }[]): void {
  if (custom.length === 0) return;
  atMost(`${field}.custom`, custom, MAX_RESOURCE_KINDS);
  for (const { name } of custom)
    matches(`${field}: a resource's name`, name, /^[\w./-]{1,128}$/, 'a name such as "gpu"');
  if (new Set(custom.map(({ name }) => name)).size < custom.length)
    throw invalid(`${field}: the resources' names`, 'distinct');
}
