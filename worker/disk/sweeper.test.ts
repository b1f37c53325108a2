import {
  existsSync,
  lutimesSync,
  mkdirSync,
  readdirSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { Settings } from '../../common/config/settings.js';
import { ChildRecord } from '../../proto/gen/hearth/v1/worker_record.js';
import { scratchFolder } from '../../tests/support/scratch.js';
import { silentLogger } from '../../tests/support/silent-logger.js';
import { StateFolder } from '../state/state-folder.js';
import { EndedFolders } from './ended-folders.js';
import { Sweeper } from './sweeper.js';
import { childFolder, createChildFolder } from './work-dir.js';

async function workDirWith(given) {
  const workDir = scratchFolder();
  const settings = Settings.of(given);
  const folders = new EndedFolders(workDir, settings, silentLogger, () => []);
  const sweeper = new Sweeper(folders, settings, silentLogger);
  onTestFinished(() => sweeper.stop());
  const state = await StateFolder.claim(workDir, { host: 'another', instance: '' }, silentLogger);
  state.renewLease();
  return {
    workDir,
    sweeper,
    left: () =>
      readdirSync(workDir)
        .filter((name) => name !== '.hearth')
        .sort(),
    add(ownerId: string, executorId?: number, { live = false, sizeMib = 0 } = {}) {
      const id = { ownerId, executorId };
      createChildFolder(workDir, id);
      writeFileSync(join(childFolder(workDir, id), 'stdout'), Buffer.alloc(sizeMib * 2 ** 20, 1));
      if (live) state.writeChild(ChildRecord.create({ spec: { id } }));
      return id;
    },
    age(name: string, hours: number) {
      const time = Date.now() / 1000 - hours * 3600;
      for (const inner of [
        '',
        ...readdirSync(join(workDir, name), { recursive: true, encoding: 'utf8' }),
      ])
        lutimesSync(join(workDir, name, inner), time, time);
    },
  };
}

test('removes old folders that a worker made and none uses, and follows no link', async () => {
  const { workDir, sweeper, add, age, left } = await workDirWith({
    'spark.worker.cleanup.appDataTtl': 7200,
  });
  mkdirSync(join(workDir, 'foreign'));
  writeFileSync(join(workDir, 'foreign/keep'), '');
  add('foreign', 0);
  add('app-old', 0);
  add('driver-old');
  add('app-young', 0);
  add('app-live', 0);
  add('app-live', 1, { live: true });
  symlinkSync(join(workDir, 'foreign'), join(workDir, 'app-old/0/link'));
  for (const name of left()) age(name, name === 'app-young' ? 1 : 3);
  symlinkSync(join(workDir, 'app-young'), join(workDir, 'link'));

  await sweeper.sweep();
  expect(left()).toEqual(['app-live', 'app-young', 'foreign', 'link']);
  expect(readdirSync(join(workDir, 'app-live'))).toEqual(['.hearth-application', '1']);
  expect(existsSync(join(workDir, 'foreign/keep'))).toBe(true);
});

test('past the size budget the oldest go, as soon as a child ends', async () => {
  const { sweeper, add, age, left } = await workDirWith({
    'spark.hearth.worker.cleanup.maxSize': '3m',
  });
  sweeper.start();
  add('driver-live', undefined, { live: true, sizeMib: 4 });
  age('driver-live', 9);
  for (const [index, name] of ['c', 'b', 'a', 'd'].entries()) {
    const id = add(name, 0, { sizeMib: 1 });
    age(name, 8 - index);
    await sweeper.count(id);
  }
  expect(left()).toEqual(['a', 'd', 'driver-live']);
});

test('removes nothing while cleanup is off', async () => {
  const { sweeper, add, left } = await workDirWith({
    'spark.worker.cleanup.enabled': false,
    'spark.hearth.worker.cleanup.maxSize': 0,
  });
  sweeper.start();
  await sweeper.count(add('app', 0, { sizeMib: 1 }));
  expect(left()).toEqual(['app']);
});
