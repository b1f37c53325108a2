import { execFileSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { chmodSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { campaign, lead, put, texts } from '../../master/store/testing/backend-contract.js';
import { TestCluster } from '../support/cluster.js';
import { scratchFolder } from '../support/scratch.js';
import { until } from '../support/until.js';

function smallDisk() {
  const directory = scratchFolder();
  execFileSync('mount', ['-t', 'tmpfs', '-o', 'size=2m', 'tmpfs', directory]);
  onTestFinished(() => void execFileSync('umount', ['--lazy', directory]));
  const ballast = join(directory, 'ballast');
  return {
    properties: {
      'spark.deploy.recoveryMode': 'FILESYSTEM',
      'spark.deploy.recoveryDirectory': directory,
    },
    fill: () => expect(() => writeFileSync(ballast, Buffer.alloc(3e6))).toThrow(/ENOSPC/),
    free: () => rmSync(ballast),
  };
}

const FULL = /cannot be written.*disk may be full.*Free some space/s;

test('a full disk refuses a write whole, and the store goes on once there is room', async () => {
  const { properties, fill, free } = smallDisk();
  fill();
  await expect(campaign(properties)).rejects.toThrow(FULL);
  free();

  const { term, backend } = await lead(properties);
  await term.write([put('kept', '1')]);
  fill();
  const batch = [put('kept', '2'), put('large', 'x'.repeat(200_000))];
  await expect(term.write(batch)).rejects.toThrow(FULL);
  expect(await texts(term)).toEqual({ kept: '1' });
  free();
  await term.write([put('later', '3')]);
  await backend.close();
  expect(await texts((await lead(properties)).term)).toEqual({ kept: '1', later: '3' });
});

/** Fails the next write of the store's meta page, or the one after that many others. */
async function masterWithFailingWrite(skipped = 0) {
  const cluster = new TestCluster({ 'spark.deploy.recoveryMode': 'FILESYSTEM' });
  const settings = { 'spark.deploy.recoveryDirectory': cluster.directory('recovery') };
  const master = await cluster.startMaster({ settings });
  // LMDB writes neighbouring data pages with another call.
  const inject = `inject=pwrite64:error=EIO:when=${skipped + 1}`;
  const strace = cluster.spawn(['strace', '-o', '/dev/null', '-e', inject, '-p', `${master.pid}`]);
  await strace.printed(/attached/);
  return { cluster, strace };
}

test("a master resumes after one failed write of its store's meta page", async () => {
  const { cluster, strace } = await masterWithFailingWrite();
  const body = JSON.stringify({
    action: 'CreateSubmissionRequest',
    clientSparkVersion: '4.0.0',
    appResource: '/a.jar',
    mainClass: 'A',
    appArgs: [],
    sparkProperties: {},
    environmentVariables: {},
  });
  const submit = async () => {
    const url = `http://${cluster.host()}:7077/v1/submissions/create`;
    const headers = { 'content-type': 'application/json' };
    return (await fetch(url, { method: 'POST', headers, body })).json();
  };
  expect((await submit()).message).toMatch(/Input\/output error/);
  await strace.stop('SIGINT');
  const id = await until('it stores again', async () => (await submit()).submissionId);
  expect((await cluster.status()).drivers).toMatchObject([{ id }]);
});

test.each([0, 1, 2])('a master takes uploads again after write %i of one failed', async (write) => {
  const { cluster, strace } = await masterWithFailingWrite(write);
  const submit = () => {
    const script = cluster.write('job.sh', `#!/bin/sh\n# ${randomUUID()}\n`);
    chmodSync(script, 0o755);
    return cluster.submit(['--deploy-mode', 'cluster', script]).finished();
  };
  await until('the write has failed', async () => /Input\/output/.test((await submit()).stderr));
  await strace.stop('SIGINT');
  await until('it stores again', async () => (await submit()).code === 0);
});

test('a master on a full disk refuses a submission, keeps what it had, and resumes', async () => {
  const { properties, fill, free } = smallDisk();
  const cluster = new TestCluster(properties);
  const master = await cluster.startMaster();
  const submit = (...args: string[]) =>
    cluster.submit(['--deploy-mode', 'cluster', 'echo', ...args]).finished();
  const large = Array<string>(4).fill('x'.repeat(30_000));
  const first = await submit('small');
  fill();
  expect(await submit(...large)).toMatchObject({
    code: 1,
    stdout: '',
    stderr: expect.stringMatching(FULL),
  });
  free();
  const second = await submit(...large);
  const { drivers } = await cluster.status();
  expect(drivers.map(({ id }) => `${id}\n`)).toEqual([first.stdout, second.stdout]);
  expect(master.running).toBe(true);
});
