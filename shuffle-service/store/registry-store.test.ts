import { randomBytes } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { open } from 'lmdb';
import { expect, onTestFinished, test } from 'vitest';
import { capturedLog } from '../../spark/transport/testing/captured-log.js';
import { scratchFolder } from '../../tests/support/scratch.js';
import { RegistryStore, StoreUnreadable } from './registry-store.js';

const version1 = gunzipSync(readFileSync(join(import.meta.dirname, 'fixtures/registry-v1.mdb.gz')));
const FOLDER = `hearth-shuffle-${process.getuid!()}-7337`;
const record = (executorId: string) => ({
  applicationId: 'app-1',
  executorId,
  localDirs: ['/data/a', '/data/b'],
  subDirsPerLocalDir: 64,
});

function storeIn(...roots: string[]) {
  const { log, messages } = capturedLog();
  const store = new RegistryStore(roots, 7337, log);
  onTestFinished(() => store.close());
  return Object.assign(store, { messages });
}

function rootWith(content: Buffer) {
  const root = scratchFolder();
  const file = join(root, FOLDER, 'registry.mdb');
  mkdirSync(dirname(file), { mode: 0o700 });
  writeFileSync(file, content);
  return { root, file };
}

test('opens a store of format 1, in whichever local folder has it', async () => {
  expect(await storeIn(scratchFolder(), rootWith(version1).root).load()).toEqual([
    record('0'),
    record('1'),
  ]);
});

test('keeps changes in order, and leaves nothing behind once it is empty', async () => {
  const root = scratchFolder();
  const store = storeIn(root);
  await Promise.all([store.put(record('1')), store.put(record('2')), store.delete([record('1')])]);
  expect(await store.load()).toEqual([record('2')]);
  await store.delete([record('2')]);
  await store.close();
  expect(readdirSync(root)).toEqual([]);
});

test('refuses a later format, and leaves it in place', async () => {
  const { root, file } = rootWith(version1);
  const lmdb = open({
    path: file,
    encoding: 'binary',
    keyEncoding: 'binary',
    overlappingSync: false,
  });
  lmdb.putSync(Buffer.from('later'), Buffer.of(8, 2));
  await lmdb.close();
  await expect(storeIn(root).load()).rejects.toThrow(/has format 2.*Run the newer Hearth/);
  expect(readdirSync(dirname(file))).toContain('registry.mdb');
});

test.each([
  ['overwritten', randomBytes(version1.length)],
  ['cut short', version1.subarray(0, 8192)],
])('sets aside a store that was %s, says so, and goes on', async (_, content) => {
  const { root, file } = rootWith(content);
  const store = storeIn(root);
  expect(await store.load()).toEqual([]);
  expect(store.messages.join()).toMatch(/is damaged/);
  await store.put(record('1'));
  expect(await store.load()).toEqual([record('1')]);
  expect(readFileSync(`${file}.damaged`).equals(content)).toBe(true);
});

test('passes over a folder that is a link, and keeps a write until it has somewhere to go', async () => {
  const [trapped, sound, elsewhere] = [scratchFolder(), scratchFolder(), scratchFolder()];
  symlinkSync(elsewhere, join(trapped, FOLDER));
  const store = storeIn(trapped);
  await store.put(record('1'));
  expect(store.messages.join()).toMatch(/cannot write.*is a link/);
  await storeIn(trapped, sound).put(record('1'));
  expect([readdirSync(elsewhere), readdirSync(sound)]).toEqual([[], [FOLDER]]);

  rmSync(join(trapped, FOLDER));
  await store.put(record('2'));
  expect(await store.load()).toEqual([record('1'), record('2')]);
});

test('does not call a store damaged when it cannot be opened', async () => {
  const { root, file } = rootWith(version1);
  mkdirSync(`${file}-lock`);
  await expect(storeIn(root).load()).rejects.toThrow(StoreUnreadable);
  rmSync(`${file}-lock`, { recursive: true });
  expect(await storeIn(root).load()).toHaveLength(2);
});

test('passes over a folder that cannot be made', async () => {
  const sound = scratchFolder();
  await storeIn('/proc/no-such-folder', sound).put(record('1'));
  expect(readdirSync(sound)).toEqual([FOLDER]);
});
