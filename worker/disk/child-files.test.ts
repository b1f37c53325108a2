import { execFileSync } from 'node:child_process';
import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  realpathSync,
  renameSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { Settings } from '../../common/config/settings.js';
import { deleteBlockFile } from '../../spark/shuffle/block-file.js';
import { scratchFolder } from '../../tests/support/scratch.js';
import { silentLogger } from '../../tests/support/silent-logger.js';
import { sharableClasses } from '../jvm/archive-builder.js';
import { MAX_DEPTH, openToAppend, removeEntry } from './child-files.js';
import { Scratch } from './scratch.js';

const NAME = 'rdd_0_0';
const ID = { ownerId: 'app', executorId: 0 };

const scratchIn = (root: string, settings = {}) =>
  new Scratch(Settings.of({ 'spark.local.dir': root, ...settings }), 'own', silentLogger);

test.each<[string, (root: string, folder: string) => Promise<unknown>]>([
  ['removing a tree', (root) => removeEntry(join(root, 'own'))],
  ["cleaning an executor's scratch folder", (root) => scratchIn(root).settle(ID)],
  ['removing a block', (_, folder) => deleteBlockFile(join(folder, NAME))],
])('%s stays out of a link that takes the place of a folder at any step', async (_, remove) => {
  const outside = scratchFolder();
  writeFileSync(join(outside, NAME), '');
  for (let turns = 0; turns < 60; turns++) {
    const root = realpathSync(scratchFolder());
    const folder = join(root, 'own/app/0/inner');
    mkdirSync(folder, { recursive: true });
    writeFileSync(join(folder, NAME), '');
    const removal = remove(root, folder).catch(() => {});
    // Each turn lets one more call end, so the swap comes between every two of them in some round.
    for (let turn = 0; turn < turns / 2; turn++) {
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 0.2);
      await nextTurn();
    }
    try {
      renameSync(folder, join(root, 'aside'));
      symlinkSync(outside, folder);
    } catch {
      // The removal has got there first.
    }
    await removal;
    expect(readdirSync(outside)).toEqual([NAME]);
  }
});

test('a tree is removed whatever its names are', async () => {
  const tree = join(scratchFolder(), 'tree');
  const odd = Buffer.concat([Buffer.from(`${tree}/`), Buffer.from([0xff, 0x0a])]);
  mkdirSync(odd, { recursive: true });
  writeFileSync(Buffer.concat([odd, Buffer.from('/file')]), '');
  await removeEntry(tree);
  expect(existsSync(tree)).toBe(false);
});

test('what cannot be removed does not keep the rest of its tree', async () => {
  const tree = scratchFolder();
  for (const name of ['a', 'm/a', 'm/m/m', 'm/z', 'z'])
    mkdirSync(join(tree, name), { recursive: true });
  for (const name of ['m/m/m', 'z']) writeFileSync(join(tree, name, 'file'), '');
  // Modes do not stop root, but the bound on depth stops anyone.
  await expect(removeEntry(tree, MAX_DEPTH - 2)).rejects.toThrow(/levels of folders/);
  expect(readdirSync(tree, { recursive: true })).toEqual(['m', 'm/m', 'm/m/m', 'm/m/m/file']);
});

test('a log is not appended to through a link or a pipe', () => {
  const folder = scratchFolder();
  symlinkSync(join(folder, 'missing'), join(folder, 'link'));
  execFileSync('mkfifo', [join(folder, 'pipe')]);
  for (const name of ['link', 'pipe'])
    expect(() => openToAppend(join(folder, name))).toThrow(/not a regular file/);
  expect(existsSync(join(folder, 'missing'))).toBe(false);
});

test("with accounts, a link in the place of the worker's scratch folder is not entered", async () => {
  const [root, outside] = [scratchFolder(), scratchFolder()];
  for (const name of ['app', '.profile']) writeFileSync(join(outside, name), 'kept');
  symlinkSync(outside, join(root, 'own'));
  const scratch = scratchIn(root, { 'spark.hearth.worker.runAsUser': true });
  expect(scratch.applicationIds()).toEqual([]);
  await scratch.removeApplication('app');
  const account = { name: 'ann', uid: 1, gid: 1, groups: [1], home: '/' };
  expect(() => scratch.create(ID, account)).toThrow(/not a folder of the worker's own/);
  for (const name of ['app', '.profile'])
    expect(readFileSync(join(outside, name), 'utf8')).toBe('kept');
});

test("a child's list of classes cannot bring a jar into the archive", () => {
  const list = 'A id: 1\nB id: 2 source: /b.jar\nC id: 3\tsource:\t/c.jar\nD id: 4\nE i';
  expect(sharableClasses(list)).toBe('A id: 1\nD id: 4\n');
});
