import { closeSync, openSync, readSync } from 'node:fs';

// Where a meta page has its fields on the machines below.
const LAYOUT_HOLDS = ['x64', 'arm64'].includes(process.arch);
const MAGIC_AT = 24;
const PAGE_SIZE_AT = 48;
const TRANSACTION_AT = 152;
const META_BYTES = 160;
const MAGIC = 0xbeefc0de;

/**
 * An LMDB file begins with two meta pages, which commits overwrite in turn. If the newer is
 * destroyed, LMDB opens the commit before it and says nothing. Undefined if both are sound.
 */
export function metaPageFlaw(file: string): string | undefined {
  if (!LAYOUT_HOLDS) return undefined;
  const descriptor = openSync(file, 'r');
  try {
    const first = readMeta(descriptor, 0);
    const second = first && readMeta(descriptor, first.readUInt32LE(PAGE_SIZE_AT));
    if (!first || !second) return 'one of its two header pages is destroyed';
    const gap = first.readBigUInt64LE(TRANSACTION_AT) - second.readBigUInt64LE(TRANSACTION_AT);
    return gap >= -1n && gap <= 1n ? undefined : 'its two header pages do not follow each other';
  } finally {
    closeSync(descriptor);
  }
}

function readMeta(descriptor: number, position: number): Buffer | undefined {
  const meta = Buffer.alloc(META_BYTES);
  readSync(descriptor, meta, 0, META_BYTES, position);
  return meta.readUInt32LE(MAGIC_AT) === MAGIC ? meta : undefined;
}
