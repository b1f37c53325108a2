import { statSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchFolder } from '../tests/support/scratch.js';
import { makeFolder } from './make-folder.js';

test('makes missing parents with the same mode, and says whether the folder is new', () => {
  const parent = join(scratchFolder(), 'a');
  expect([1, 2].map(() => makeFolder(join(parent, 'b'), 0o700))).toEqual([true, false]);
  expect(statSync(parent).mode & 0o777).toBe(0o700);
});

test('fails where no folder can be', () => {
  const folder = scratchFolder();
  writeFileSync(join(folder, 'file'), '');
  symlinkSync('nowhere', join(folder, 'link'));
  expect(() => makeFolder(join(folder, 'file'))).toThrow('EEXIST');
  expect(() => makeFolder(join(folder, 'link/a'))).toThrow('ENOENT');
  expect(() => makeFolder('/proc/none/a')).toThrow("mkdir '/proc/none'");
});
