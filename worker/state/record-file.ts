import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import { messageOf, UserError } from '../../common/errors.js';
import { meansAbsent } from '../../common/is-present.js';
import type { Logger } from '../../common/log.js';
import type { Codec } from '../../common/rpc/encode.js';

export const FORMAT_VERSION = 1;
/** Of a user's child. An older worker would start it again with the cluster's secret, so must refuse it. */
export const USERS_CHILD_FORMAT_VERSION = 2;

interface Versioned {
  formatVersion: number;
}

/** Undefined if the file is missing or damaged. Refuses one that is unreadable, or of a later release. */
export function readRecord<T extends Versioned>(
  path: string,
  codec: Codec<T>,
  log: Logger,
  latestVersion = FORMAT_VERSION,
): T | undefined {
  const bytes = readBytes(path);
  if (!bytes) return undefined;
  let record: T;
  try {
    record = codec.decode(bytes);
    if (record.formatVersion === 0) throw new Error('it has no format version');
  } catch (error) {
    log.warn(`ignoring ${path}: ${messageOf(error)}`);
    return undefined;
  }
  if (record.formatVersion <= latestVersion) return record;
  throw new UserError(
    `${path} has format ${record.formatVersion}, and this release reads up to ${latestVersion}. Run the release that wrote it, or choose another --work-dir.`,
  );
}

function readBytes(path: string): Buffer | undefined {
  try {
    return readFileSync(path);
  } catch (error) {
    if (meansAbsent(error)) return undefined;
    throw unreadableRecords(error);
  }
}

/** A worker that went on without its records would disown the children that still run. */
export function unreadableRecords(error: unknown): UserError {
  return new UserError(
    `Cannot read the worker's records: ${messageOf(error)}. Check that disk and its permissions, or choose another --work-dir.`,
    'unavailable',
    { cause: error },
  );
}

/** Replaces the file whole. `flush` is for what must outlast the host, which a child does not. */
export function writeRecord<T extends Versioned>(
  path: string,
  codec: Codec<T>,
  record: T,
  flush = false,
): void {
  writeFileSync(`${path}.new`, codec.encode(record).finish(), { mode: 0o600, flush });
  renameSync(`${path}.new`, path);
}
