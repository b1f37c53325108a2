import { readdirSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Settings } from '../../common/config/settings.js';
import { scratchFolder } from '../../tests/support/scratch.js';
import { silentLogger } from '../../tests/support/silent-logger.js';
import { LogCutter } from '../logs/log-cutter.js';
import { EndedFolders } from './ended-folders.js';
import { reclaimSpace } from './reclaim.js';
import { createChildFolder } from './work-dir.js';

const KIB = 1024;
const FILES = {
  'old/stdout': 10,
  'old/app.jar': 1000,
  'new/stdout': 4000,
  'new/data': 2000,
  'live/stdout': 3000,
  'live/data': 5000,
};

test.each([
  ['the largest file of ended work', 1500, ['new/data']],
  ['all its large files', 2500, ['old/app.jar', 'new/data']],
  ['then its large logs', 5000, ['old/app.jar', 'new/stdout', 'new/data']],
  ['then running logs', 9000, ['old/app.jar', 'new/stdout', 'new/data', 'live/stdout']],
  ['then the oldest folder', 9880, Object.keys(FILES).slice(0, -1)],
  ['no log for a disk that would stay full', 50_000, ['old/app.jar', 'new/data']],
])('gives up %s', async (_, shortKib, expected) => {
  const workDir = scratchFolder();
  for (const [name, sizeKib] of Object.entries(FILES)) {
    createChildFolder(workDir, { ownerId: name.split('/')[0]! });
    writeFileSync(join(workDir, name), Buffer.alloc(sizeKib * KIB, 1));
  }
  for (const name of ['', ...readdirSync(join(workDir, 'old'))])
    utimesSync(join(workDir, 'old', name), 1, 1);
  const sizeOf = (name: string) => {
    const stats = statSync(join(workDir, name), { throwIfNoEntry: false });
    return stats?.isFile() ? stats.size : 0;
  };
  const usedBytes = () =>
    readdirSync(workDir, { recursive: true, encoding: 'utf8' }).reduce(
      (sum, name) => sum + sizeOf(name),
      0,
    );
  const allowedBytes = usedBytes() - shortKib * KIB;

  await reclaimSpace({
    folders: new EndedFolders(workDir, Settings.of({}), silentLogger, () => [{ ownerId: 'live' }]),
    cutter: new LogCutter(silentLogger),
    running: () => ['live'],
    shortage: async () => {
      const bytes = usedBytes() - allowedBytes;
      return bytes > 0 ? { bytes, inodes: 0, text: '' } : undefined;
    },
  });
  expect(Object.keys(FILES).filter((name) => sizeOf(name) === 0)).toEqual(expected);
  expect(readdirSync(workDir)).toContain('new');
});
