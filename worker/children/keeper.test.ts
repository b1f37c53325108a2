import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { isAlive } from '../../tests/support/processes.js';
import { scratchFolder } from '../../tests/support/scratch.js';
import { until } from '../../tests/support/until.js';
import { Keeper } from './keeper.js';
import { identityOf } from './processes.js';

test.each([
  ["keeper's pid, after a later start", { startTime: '1' }],
  ["keeper's pid and start time, after a reboot", { bootId: 'an-earlier-boot' }],
])('spares a process that has the %s', async (_, difference) => {
  const bystander = spawn('sleep', ['600']);
  const exited = once(bystander, 'exit');
  onTestFinished(() => void bystander.kill());
  const folder = scratchFolder();
  writeFileSync(join(folder, 'pid'), `${bystander.pid}\n`);

  const keeper = Keeper.adopt(
    { ...identityOf(process.pid)!, ...difference },
    { stateFolder: folder, mark: 'unused' },
  );
  keeper.stop(0);
  expect(await keeper.ended).toMatchObject({ type: 'lost' });
  bystander.kill('SIGUSR2');
  expect(await exited).toEqual([null, 'SIGUSR2']);
});

test('a child that cannot be put on record never starts', async () => {
  const folder = scratchFolder();
  const run = { command: ['touch', 'ran'], environment: {}, folder };
  const options = {
    stateFolder: scratchFolder(),
    leasePath: '',
    mark: 'unused',
    orphanTimeoutMs: 1000,
    rolling: undefined,
  };
  let keeperPid = 0;
  const starting = Keeper.start(run, options, ({ pid }) => {
    keeperPid = pid;
    throw new Error('disk full');
  });
  await expect(starting).rejects.toThrow('disk full');
  await until('the keeper gives up', () => !isAlive(keeperPid));
  expect(existsSync(join(folder, 'ran'))).toBe(false);
});
