import type { Address } from '../../../common/net/address.js';
import type { ClassUids } from '../../../spark/deploy/classes.js';
import type { Build } from './peer.js';

/** What a new leader needs to dial a Spark driver. Stored as the application's gateway state. */
export interface DriverRecord extends Build {
  address: Address;
  /** The classes that tell its release, as far as it showed them. An earlier Hearth did not ask. */
  shown?: ClassUids;
}

const FORMAT_VERSION = 1;

export function encodeDriverRecord(record: DriverRecord): Buffer {
  return Buffer.from(JSON.stringify({ version: FORMAT_VERSION, ...record }));
}

/** Undefined for the state of another gateway, or of a later format. */
export function decodeDriverRecord(state: Buffer): DriverRecord | undefined {
  try {
    const { version, ...record } = JSON.parse(String(state)) as DriverRecord & { version: number };
    const complete = record.address.port > 0 && Object.keys(record.uids).length > 0;
    return version === FORMAT_VERSION && complete ? record : undefined;
  } catch {
    return undefined;
  }
}
