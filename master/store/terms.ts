import { UserError } from '../../common/errors.js';
import { StoreHeader } from '../../proto/gen/hearth/v1/store.js';

const STORE_FORMAT_VERSION = 1;

/** Follows the clock, so that workers still obey after a store is replaced or the mode changes. */
export function nextEpoch(previous = 0): number {
  return Math.max(previous + 1, Date.now());
}

export function termOver(): UserError {
  return new UserError('This master no longer leads. Try the new leader.', 'unavailable');
}

export function encodeHeader(header: Partial<StoreHeader>): Buffer {
  const whole = StoreHeader.fromPartial({ ...header, formatVersion: STORE_FORMAT_VERSION });
  return Buffer.from(StoreHeader.encode(whole).finish());
}

/** `place` names the store in a refusal. */
export function decodeHeader(bytes: Uint8Array, place: string): StoreHeader {
  const header = StoreHeader.decode(bytes);
  if (header.formatVersion <= STORE_FORMAT_VERSION) return header;
  throw new UserError(
    `The recovery store in ${place} has format ${header.formatVersion}, but this release reads up to ${STORE_FORMAT_VERSION}. Run the newer Hearth that wrote it.`,
  );
}
