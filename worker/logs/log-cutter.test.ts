import { appendFileSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchFolder } from '../../tests/support/scratch.js';
import { silentLogger } from '../../tests/support/silent-logger.js';
import { LogCutter } from './log-cutter.js';
import { readLog } from './read-log.js';

test('keeps the newest part under its old offsets, and counts the rest', async () => {
  const folder = scratchFolder();
  const cutter = new LogCutter(silentLogger);
  const kept = () => readLog(folder, 'stdout', { offset: 0, maxBytes: 2 ** 20 });
  let all = '';
  for (let round = 0; round < 40; round++) {
    const text = `${round} `.repeat(1000 + 37 * round);
    all += text;
    appendFileSync(join(folder, 'stdout'), text);
    await cutter.bound(folder, 'stdout', 20_000);
    const { data, offset, totalBytes } = await kept();
    expect([data.toString(), totalBytes]).toEqual([all.slice(offset), all.length]);
    expect(data.length).toBeGreaterThanOrEqual(Math.min(all.length, 10_000));
    expect(data.length).toBeLessThan(30_000);
    expect(cutter.droppedBytes).toBe(offset);
  }
  expect(readdirSync(folder)).toHaveLength(2);

  await cutter.cut(folder, 'stdout', 5000);
  await cutter.cut(folder, 'stdout', 100);
  expect((await kept()).data.toString()).toBe(all.slice(-100));
});

test('leaves alone what a link points to', async () => {
  const folder = scratchFolder();
  writeFileSync(join(folder, 'data'), 'precious');
  symlinkSync('data', join(folder, 'stdout'));
  await new LogCutter(silentLogger).cut(folder, 'stdout', 1);
  expect(readFileSync(join(folder, 'data'), 'utf8')).toBe('precious');
});
