import { readdirSync } from 'node:fs';
import { createServer } from 'node:net';
import { describe, expect, it } from 'vitest';
import { TestCluster } from '../support/cluster.js';
import { listenForTest } from '../support/listen.js';
import { until } from '../support/until.js';

describe('a cluster on one machine', () => {
  it('counts words in the demo whatever the user has set, and leaves no process or file', async () => {
    const cluster = new TestCluster();
    const files = [
      cluster.write('a.txt', 'Ash ember ash\n'),
      cluster.write('b.txt', 'ash\tcoal\n'),
    ];
    const forAnotherCluster = { HEARTH_TOKEN: 'a.b.c', MASTER: 'yarn' };
    const { code, stdout } = await cluster.hearth(['demo', ...files], forAnotherCluster).finished();
    expect({ code, stdout }).toEqual({
      code: 0,
      stdout: expect.stringMatching(/5 words, 3 distinct[^]*ash +3/),
    });
    expect(cluster.pids()).toEqual([]);
    expect(readdirSync(cluster.directory('tmp'))).toEqual([]);
  });

  it('points to --any-ports when a port is busy', async () => {
    const busy = `spark.hearth.master.port=${await listenForTest(createServer())}`;
    const words = ['dev', '--conf', busy, '--conf', 'spark.master.rest.enabled=false'];
    expect(await new TestCluster().hearth(words).finished()).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/already in use.* --any-ports\.\n$/),
    });
  });

  it('takes its daemons with it when `hearth dev` is killed', async () => {
    const cluster = new TestCluster();
    const dev = cluster.hearth(['dev', '--any-ports', '--workers', '3']);
    const [url] = await dev.printed(/http:\/\/127\.0\.0\.1:\d+/);
    expect(await (await fetch(`${url}/json/aliveworkers`)).json()).toEqual({ aliveworkers: 3 });
    const [master] = await dev.printed(/spark:\/\/127\.0\.0\.1:\d+/);
    const { workers } = (await (await fetch(`${url}/json/workers`)).json()) as {
      workers: { id: string }[];
    };
    await cluster.hearth(['drain', '--master', master, workers[0].id]).finished();
    await dev.printed(/worker-\d has exited/);
    await dev.stop('SIGKILL');
    await until('no daemon is left', () => cluster.pids().length === 0);
  });
});

it("the README's first command counts the words of the manual", async () => {
  expect(await new TestCluster().hearth(['demo']).finished()).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/^the +\d+$/m),
  });
});
