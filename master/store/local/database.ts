import { crc32 } from 'node:zlib';
import { open, type RootDatabase } from 'lmdb';
import type { StoreHeader } from '../../../proto/gen/hearth/v1/store.js';
import type { RecordChange } from '../recovery-backend.js';
import { decodeHeader, encodeHeader } from '../terms.js';

const HEADER_KEY = Buffer.from('h');
const RECORD_PREFIX = 'r';
const CHECKSUM_BYTES = 4;
/** No UTF-8 text holds this byte, so it ends the range of a prefix. */
const PAST_EVERY_KEY = Buffer.of(0xff);

/** Records in an LMDB file, each behind a checksum, as LMDB keeps none. */
export class Database {
  private readonly lmdb: RootDatabase<Buffer, Buffer>;

  constructor(private readonly file: string) {
    this.lmdb = open({
      path: file,
      noSubdir: true,
      encoding: 'binary',
      keyEncoding: 'binary',
      // With it, a commit returns before its bytes are on the disk.
      overlappingSync: false,
    });
  }

  initialize(): void {
    this.lmdb.transactionSync(() => this.put(HEADER_KEY, encodeHeader({})));
  }

  header(): StoreHeader {
    const stored = this.lmdb.get(HEADER_KEY);
    if (!stored) throw new Error('its header is missing');
    return decodeHeader(unseal(HEADER_KEY, stored), this.file);
  }

  *records(prefix: string): Iterable<[string, Uint8Array]> {
    const start = Buffer.from(RECORD_PREFIX + prefix);
    const end = Buffer.concat([start, PAST_EVERY_KEY]);
    for (const { key, value } of this.lmdb.getRange({ start, end }))
      yield [key.toString('utf8', RECORD_PREFIX.length), unseal(key, value)];
  }

  /** All of the changes or none, on the disk when this returns. */
  commit(epoch: number, changes: readonly RecordChange[]): void {
    this.lmdb.transactionSync(() => {
      let { records } = this.header();
      for (const change of changes) {
        const key = Buffer.from(RECORD_PREFIX + change.key);
        records += Number(change.value !== undefined) - Number(this.lmdb.doesExist(key));
        if (change.value) this.put(key, change.value);
        else this.lmdb.removeSync(key);
      }
      this.put(HEADER_KEY, encodeHeader({ epoch, records }));
    });
  }

  /** Throws, or crashes the process, if the file is damaged. Changes no record. */
  verify(): void {
    const { records: expected, epoch } = this.header();
    let found = 0;
    for (const records = this.records('')[Symbol.iterator](); !records.next().done;) found += 1;
    if (found !== expected) throw new Error(`it holds ${found} of its ${expected} records`);
    // Only a commit uses the list of free pages.
    this.commit(epoch, []);
  }

  /** After a failed write of its meta page, LMDB refuses every commit until it is opened anew. */
  hasGivenUp(): boolean {
    try {
      this.lmdb.transactionSync(() => {});
      return false;
    } catch {
      return true;
    }
  }

  close(): Promise<void> {
    return this.lmdb.close();
  }

  private put(key: Buffer, value: Uint8Array): void {
    const sealed = Buffer.allocUnsafe(CHECKSUM_BYTES + value.length);
    sealed.writeUInt32BE(checksum(key, value));
    sealed.set(value, CHECKSUM_BYTES);
    this.lmdb.putSync(key, sealed);
  }
}

function checksum(key: Buffer, value: Uint8Array): number {
  return value.length === 0 ? crc32(key) : crc32(value, crc32(key));
}

function unseal(key: Buffer, sealed: Buffer): Buffer {
  const value = sealed.subarray(CHECKSUM_BYTES);
  if (sealed.length >= CHECKSUM_BYTES && sealed.readUInt32BE() === checksum(key, value))
    return value;
  throw new Error('a record does not match its checksum');
}
