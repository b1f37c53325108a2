import { crc32 } from 'node:zlib';
import { UserError } from '../common/errors.js';
import { encode } from '../common/rpc/encode.js';
import { RecordEnvelope, StoredRecord } from '../proto/gen/hearth/v1/master_state.js';

export const FORMAT_VERSION = 2;

export function encodeRecord(key: string, record: StoredRecord, hasUsers = false): Uint8Array {
  const body = encode(StoredRecord, record);
  const checksum = checksumOf(key, body);
  const formatVersion = dependsOnUsers(record, hasUsers) ? FORMAT_VERSION : 1;
  return encode(RecordEnvelope, { formatVersion, checksum, body });
}

/** A master that reads only format 1 knows no users, and would give their work the cluster's secret. */
function dependsOnUsers({ kind }: StoredRecord, hasUsers: boolean): boolean {
  if (kind?.$case === 'cluster') return hasUsers;
  if (kind?.$case !== 'application' && kind?.$case !== 'driver') return false;
  const { launch, owner } = kind.value.description ?? {};
  return launch !== undefined && owner?.secretGeneration !== undefined;
}

/** Throws rather than guess: a master that skipped a record would end the work that it stands for. */
export function decodeRecord(key: string, bytes: Uint8Array): StoredRecord {
  const envelope = attempt(() => RecordEnvelope.decode(bytes));
  if (envelope && envelope.formatVersion > FORMAT_VERSION) {
    throw new UserError(
      `The recovery record ${key} has format ${envelope.formatVersion}, and this release reads up to ${FORMAT_VERSION}. Run the newer Hearth that wrote it, or start with an empty store.`,
    );
  }
  const intact = envelope?.formatVersion && envelope.checksum === checksumOf(key, envelope.body);
  const record = intact ? attempt(() => StoredRecord.decode(envelope.body)) : undefined;
  if (record?.kind) return record;
  throw new UserError(
    `The recovery record ${key} is damaged, and nothing was changed. Restore the store from a copy, or start with an empty one.`,
  );
}

function checksumOf(key: string, body: Uint8Array): number {
  return crc32(body, crc32(key));
}

function attempt<T>(decode: () => T): T | undefined {
  try {
    return decode();
  } catch {
    return undefined;
  }
}
