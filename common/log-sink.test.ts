import { execFileSync } from 'node:child_process';
import { closeSync, constants, openSync, readSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { scratchFolder } from '../tests/support/scratch.js';
import { droppedLogLines, LogSink } from './log-sink.js';

test('drops and counts what a stalled reader does not take, and then begins a new line', () => {
  const path = join(scratchFolder(), 'pipe');
  execFileSync('mkfifo', [path]);
  const pipe = openSync(path, constants.O_RDWR | constants.O_NONBLOCK);
  onTestFinished(() => closeSync(pipe));
  const read = () => {
    const buffer = Buffer.alloc(2 ** 21);
    return buffer.toString('utf8', 0, readSync(pipe, buffer));
  };
  const gaps: unknown[] = [];
  const sink = new LogSink(pipe, (...gap) => gaps.push(gap));

  sink.write(`${'x'.repeat(2 ** 21)}\n`);
  sink.write('lost\n');
  expect([droppedLogLines(), gaps]).toEqual([2, []]);
  expect(read()).toMatch(/^x+$/);
  sink.write('kept\n');
  sink.write('kept too\n');
  expect([read(), gaps]).toEqual(['\nkept\nkept too\n', [[2, 'EAGAIN']]]);
});
