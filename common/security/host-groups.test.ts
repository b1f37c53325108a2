import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { scratchFolder } from '../../tests/support/scratch.js';
import { HostGroups } from './host-groups.js';

test.each([
  ['keeps a name with a space whole', "printf 'staff\\0domain admins\\0'", 'domain admins'],
  ['works where id lacks -z', 'exit 1', 'admins'],
])('a look-up %s', async (_, withZ, last) => {
  const folder = scratchFolder();
  const script = `#!/bin/sh\nif [ "$1" = -Gnz ]; then ${withZ}; else echo staff admins; fi\n`;
  writeFileSync(join(folder, 'id'), script, { mode: 0o755 });
  vi.stubEnv('PATH', folder);
  onTestFinished(() => void vi.unstubAllEnvs());
  expect(await new HostGroups().of('ann')).toEqual(['staff', last]);
});
