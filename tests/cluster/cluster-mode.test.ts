import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { create as createTar } from 'tar';
import { expect, test } from 'vitest';
import { TestCluster } from '../support/cluster.js';

const JOB = `
import { readFileSync } from 'node:fs';
export default async function (hearth, [word]) {
  const read = (name, inner = '') => readFileSync(hearth.filePath(name) + inner, 'utf8');
  const [text] = await hearth.range(1).map(() => read('note.txt') + read('tree', '/leaf.txt')).collect();
  console.log(word, text);
  return 3;
}`;

test('hearth submit in cluster mode', async () => {
  const cluster = new TestCluster({
    'spark.authenticate': true,
    'spark.authenticate.secret': 'correct-horse',
    'spark.driver.memory': '256m',
    'spark.hearth.artifacts.maxSize': '2m',
  });
  const submit = (...words: string[]) => cluster.submit(['--deploy-mode', 'cluster', ...words]);
  await cluster.startMaster();
  cluster.write('my note.txt', 'note+');
  cluster.write('leaf.txt', 'leaf');
  await createTar({ file: join(cluster.folder, 'tree.tgz'), gzip: true, cwd: cluster.folder }, [
    'leaf.txt',
  ]);
  const files = ['--files', 'my note.txt#note.txt', '--archives', 'tree.tgz#tree'];

  // Without --wait: the id alone on stdout, and why it waits on stderr.
  expect(await submit('true').finished()).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/^driver-\S+\n$/),
    stderr: expect.stringMatching(/is SUBMITTED: .*worker/i),
  });

  cluster.write(
    'run.sh',
    '#!/bin/sh\ncat note.txt tree/leaf.txt; echo " $1"; echo complaint >&2; exit 5\n',
  );
  const script = submit('--wait', ...files, 'run.sh', 'a b; $HOME');
  await script.printed(/is SUBMITTED: /);
  await cluster.startWorker({ cores: 4, memory: '4g' });
  expect(await script.finished()).toMatchObject({
    code: 5,
    stdout: 'note+leaf a b; $HOME\n',
    stderr: expect.stringMatching(/^complaint$/m),
  });

  cluster.write('job.ts', JOB);
  expect(await submit('--wait', ...files, 'job.ts', 'read').finished()).toMatchObject({
    code: 3,
    stdout: 'read note+leaf\n',
  });

  const signed = submit('--py-files', 'leaf.txt', 'file:/jobs/app.py?version=2');
  await signed.printed(/^driver-/);

  const sleeper = submit('--wait', 'sleep', '600');
  const [, id] = await sleeper.printed(/(driver-\S+) is RUNNING/);
  await cluster.hearth(['kill', '--master', cluster.url, id!]).exited;
  expect(await sleeper.exited).not.toBe(0);
  expect(sleeper.stderr).toMatch(/is KILLED/);

  cluster.write('large.bin', randomBytes(9_000_000));
  const refusals: [string[], RegExp][] = [
    [
      ['--files', 'large.bin', 'true'],
      /Cannot upload large.bin: .*spark.hearth.artifacts.maxSize \(2 MiB\)/,
    ],
    [['--wait', 'no-such-program'], /is ERROR.*no-such-program/s],
  ];
  for (const [words, message] of refusals)
    expect(await submit(...words).finished()).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(message),
    });
});
