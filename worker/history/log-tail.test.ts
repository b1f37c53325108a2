import { symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Settings } from '../../common/config/settings.js';
import { scratchFolder } from '../../tests/support/scratch.js';
import { createChildRedactor } from '../children/redaction.js';
import { readTail } from './log-tail.js';

const redactor = createChildRedactor(Settings.of({}), 'the-secret-of-the-cluster');

function tailOf(content: string | Buffer, maxBytes: number) {
  const folder = scratchFolder();
  writeFileSync(join(folder, 'stdout'), content);
  return readTail(folder, 'stdout', maxBytes, redactor);
}

test('begins at a whole line, so that the cut leaves no half of a secret', async () => {
  const { data, offset } = await tailOf('key the-secret-of-the-cluster\nlast\n', 20);
  expect([data.toString(), offset]).toEqual(['last\n', 30]);
});

test('masks secrets, keeps to its limit, and leaves other bytes as they were', async () => {
  const masked = await tailOf('password=1\n'.repeat(9), 100);
  expect(masked.data.toString()).not.toContain('=1');
  expect(masked.data).toHaveLength(100);
  const binary = Buffer.from([0, 255, 200, 10, 128]);
  expect((await tailOf(binary, 100)).data).toEqual(binary);
});

test('says why a log cannot be read, and follows no link', async () => {
  const folder = scratchFolder();
  writeFileSync(join(folder, 'private'), 'private');
  symlinkSync(join(folder, 'private'), join(folder, 'stdout'));
  for (const from of [folder, join(folder, 'gone')]) {
    const { data, error } = await readTail(from, 'stdout', 100, redactor);
    expect([data.length, error]).toEqual([0, expect.stringMatching(/regular file|is gone/)]);
  }
});
