import { closeSync, openSync } from 'node:fs';
import { expect, it, onTestFinished } from 'vitest';
import { writeAll, writingIn } from './file-ranges.js';

it('names the folder when the disk is full', () => {
  const fd = openSync('/dev/full', 'w');
  onTestFinished(() => closeSync(fd));
  expect(() => writingIn('/data/out', 'Free some.', () => writeAll(fd, Buffer.of(1)))).toThrow(
    'There is no space left in /data/out (ENOSPC). Free some.',
  );
});
