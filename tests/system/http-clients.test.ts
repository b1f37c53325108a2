import { join } from 'node:path';
import { expect, it } from 'vitest';
import { TestCluster } from '../support/cluster.js';

const URLLIB = `
import sys, urllib.error, urllib.request
try:
    urllib.request.urlopen(sys.argv[1], open(sys.argv[2], 'rb').read())
except urllib.error.HTTPError as error:
    print(error.code, end='')`;

it('tells curl, Python, Java and fetch that a REST body is too large', async () => {
  const cluster = new TestCluster();
  await cluster.startMaster();
  const url = `http://${cluster.host()}:6066/v1/submissions/create`;
  const body = Buffer.alloc(50 * 1024 * 1024, ' ');
  const file = cluster.write('request.json', body);
  const statusOf = async (...command: string[]) => {
    const { stdout, stderr } = await cluster.spawn(command).finished();
    return stdout || stderr;
  };
  const curl = [
    'curl',
    '-sS',
    '-o',
    '/dev/null',
    '-w',
    '%{http_code}',
    '--data-binary',
    `@${file}`,
  ];
  const java = ['java', '-XX:TieredStopAtLevel=1', join(import.meta.dirname, 'java/Post.java')];

  expect(await statusOf(...curl, url)).toBe('413');
  expect(await statusOf(...curl, '-H', 'Transfer-Encoding: chunked', url)).toBe('413');
  expect(await statusOf('python3', '-c', URLLIB, url, file)).toBe('413');
  expect(await statusOf(...java, url, file)).toBe('413 413');
  const reply = await fetch(url, { method: 'POST', body });
  expect([reply.status, await reply.json()]).toMatchObject([413, { action: 'ErrorResponse' }]);
});
