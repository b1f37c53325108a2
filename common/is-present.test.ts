import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchFolder } from '../tests/support/scratch.js';
import { isPresent } from './is-present.js';

test('has three answers', () => {
  const folder = scratchFolder();
  symlinkSync('loop', join(folder, 'loop'));
  expect([isPresent(folder), isPresent(join(folder, 'no/such'))]).toEqual([true, false]);
  expect(() => isPresent(join(folder, 'loop'))).toThrow(/Cannot tell whether .*loop exists/);
});
