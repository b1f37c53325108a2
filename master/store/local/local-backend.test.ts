import { randomBytes } from 'node:crypto';
import {
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { crc32, gunzipSync } from 'node:zlib';
import { open } from 'lmdb';
import { expect, test } from 'vitest';
import { scratchFolder } from '../../../tests/support/scratch.js';
import { backendContract, campaign, lead, put, texts } from '../testing/backend-contract.js';

function newStore(mode = 'FILESYSTEM') {
  const directory = scratchFolder();
  const properties = {
    'spark.deploy.recoveryMode': mode,
    'spark.deploy.recoveryDirectory': directory,
  };
  return { directory, properties, file: join(directory, 'hearth/state.mdb') };
}

function storeOf(content: Buffer) {
  const store = newStore();
  mkdirSync(join(store.directory, 'hearth'));
  writeFileSync(store.file, content);
  return store;
}

const version1 = gunzipSync(readFileSync(join(import.meta.dirname, 'fixtures/state-v1.mdb.gz')));

backendContract(() => newStore().properties);

test("is private, locked against a second master, and leaves Spark's files alone", async () => {
  const { directory, properties } = newStore('RocksDB');
  writeFileSync(join(directory, 'app_app-1'), 'by Spark');
  const { term } = await lead(properties);
  await expect(campaign(properties)).rejects.toThrow(/locked by another master/);
  await term.write([put('still', 'writable')]);
  expect(readdirSync(directory)).toEqual(['app_app-1', 'hearth']);
  expect(readFileSync(join(directory, 'app_app-1'), 'utf8')).toBe('by Spark');
  expect(statSync(join(directory, 'hearth')).mode & 0o077).toBe(0);
});

test('opens a store of format 1, and goes on from an epoch that is ahead of the clock', async () => {
  const { term } = await lead(storeOf(version1).properties);
  expect(await texts(term)).toEqual({ 'driver/1': 'first driver', 'worker/1': 'w'.repeat(9000) });
  expect(term.epoch).toBe(9_000_000_000_001);
});

test('refuses a store of a later format', async () => {
  const { file, properties } = storeOf(version1);
  const lmdb = open({
    path: file,
    encoding: 'binary',
    keyEncoding: 'binary',
    overlappingSync: false,
  });
  const header = Buffer.of(0, 0, 0, 0, 8, 2);
  header.writeUInt32BE(crc32(header.subarray(4), crc32('h')));
  lmdb.putSync(Buffer.from('h'), header);
  await lmdb.close();
  await expect(campaign(properties)).rejects.toThrow(/has format 2.*Run the newer Hearth/);
});

test.each<[string, (file: Buffer) => Buffer]>([
  ['emptied', () => Buffer.alloc(0)],
  ['cut short', (file) => file.subarray(0, 8192)],
  ['overwritten', (file) => randomBytes(file.length)],
  ['zeroed in its newer header page', (file) => file.fill(0, 0, 4096)],
  ['zeroed in its older header page', (file) => file.fill(0, 4096, 8192)],
  ['zeroed in its list of free pages', (file) => file.fill(0, 7 * 4096, 8 * 4096)],
  ['zeroed after its first pages', (file) => file.fill(0, 8192)],
  [
    'changed in one record',
    (file) => Buffer.from(file.toString('latin1').replaceAll('first', 'frost'), 'latin1'),
  ],
])('refuses a store that was %s, and leaves it as it is', async (_, damage) => {
  const content = damage(Buffer.from(version1));
  const { file, properties } = storeOf(content);
  await expect(campaign(properties)).rejects.toThrow(/is damaged.*Restore the folder/);
  expect(readFileSync(file).equals(content)).toBe(true);
});

test('calls a store whose file has gone damaged, and makes no new one', async () => {
  const { file, properties } = newStore();
  await (await lead(properties)).backend.close();
  rmSync(file);
  await expect(campaign(properties)).rejects.toThrow(/is damaged.*is gone/);
  expect(readdirSync(join(file, '..'))).not.toContain('state.mdb');
});

test('does not call a store damaged that it could not look at', async () => {
  const { file, properties } = newStore();
  mkdirSync(join(file, '..'));
  symlinkSync(file, file);
  await expect(campaign(properties)).rejects.toThrow(/cannot be used \(ELOOP/);
});
