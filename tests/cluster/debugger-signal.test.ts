import { readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { TestCluster } from '../support/cluster.js';
import { startGatedJob } from '../support/gated-job.js';

test('SIGUSR1 neither opens a debugger nor ends any process of a cluster', async () => {
  const cluster = new TestCluster();
  const daemons = [await cluster.startMaster(), await cluster.startWorker()];
  const job = await startGatedJob(cluster, 'signalled');
  await job.started();
  const pids = cluster
    .pids()
    .filter((pid) => readlinkSync(`/proc/${pid}/exe`) === process.execPath);
  expect(pids).toEqual(expect.arrayContaining([job.process.pid, job.tasks()[0]!.pid]));
  for (const pid of pids) process.kill(pid, 'SIGUSR1');

  await job.finish();
  await cluster.status();
  const folder = join(cluster.folder, 'work-1', job.id);
  expect(readdirSync(folder)).not.toContain('1');
  const said = [...daemons, job.process].map(({ stderr }) => stderr);
  said.push(readFileSync(join(folder, '0/stderr'), 'utf8'));
  expect(said.join('')).not.toMatch(/Debugger|inspector/);
});
