import { createServer } from 'node:net';
import { describe, expect, it } from 'vitest';
import { hearthVersion } from '../../common/package.js';
import { TestCluster } from '../support/cluster.js';
import { startGatedJob } from '../support/gated-job.js';
import { listenForTest } from '../support/listen.js';
import { until } from '../support/until.js';

describe('the hearth command', () => {
  it('shows, explains, follows, kills and drains', async () => {
    const cluster = new TestCluster();
    const hearth = (name: string, ...words: string[]) =>
      cluster.hearth([name, '--master', cluster.url, ...words]);
    await cluster.startMaster();
    const worker = await cluster.startWorker({ cores: 1 });
    const holder = await startGatedJob(cluster, 'holder');
    await holder.started();
    const waiter = await startGatedJob(cluster, 'waiter');
    await until(
      'the waiter has a reason',
      async () => (await cluster.application(waiter.id)).info?.reason,
    );

    const [status, json, explained, logs] = await Promise.all(
      [
        hearth('status'),
        hearth('status', '--json'),
        hearth('explain', waiter.id),
        hearth('logs', holder.id),
      ].map((each) => each.finished()),
    );
    expect(status.stdout).toMatch(
      new RegExp(`1 of 1 core[^]*${waiter.id} +waiter .* WAITING[^]*spark\\.cores\\.max`),
    );
    expect(JSON.parse(json.stdout)).toMatchObject({
      aliveworkers: 1,
      activeapps: [
        { state: 'RUNNING', cores: 1 },
        { state: 'WAITING', reason: expect.stringContaining('holder') },
      ],
    });
    expect(explained.stdout).toMatch(/is WAITING[^]*holder/);
    expect(logs.stdout).toBe('[0] first <b>line</b>\n');

    expect((await hearth('kill', waiter.id).finished()).code).toBe(0);
    expect(await waiter.process.exited).not.toBe(0);

    const followers = [hearth('logs', '-f', holder.id, '0'), hearth('logs', '-f', holder.id)];
    for (const follower of followers) await follower.printed(/first/);
    holder.open('print', 'finish', 'exit');
    expect(await followers[0].finished()).toMatchObject({
      code: 0,
      stdout: 'first <b>line</b>\nsecond line\n',
    });
    expect(await followers[1].finished()).toMatchObject({
      code: 0,
      stdout: '[0] first <b>line</b>\n[0] second line\n',
    });

    const mistakes = [
      [hearth('logs', holder.id, '7'), /no executor "7"\. It has: 0/],
      [hearth('explain', 'app-none'), /no application or driver/],
      [hearth('kill', 'app-none'), /app-none/],
      [hearth('drain', 'nobody'), /nobody/],
      [hearth('drain', cluster.host(), '--deadline', 'soon'), /--deadline is "soon"/],
    ] as const;
    for (const [command, message] of mistakes)
      expect(await command.finished()).toMatchObject({
        code: 1,
        stderr: expect.stringMatching(message),
      });

    expect((await hearth('drain', cluster.host()).finished()).stdout).toContain('is draining');
    expect(await worker.exited).toBe(0);
  });

  it('gives one line and a failing exit code for each mistake', async () => {
    const cluster = new TestCluster();
    const host = ['--host', cluster.host()];
    const busy = String(await listenForTest(createServer(), cluster.host()));
    const mistakes: [string[], RegExp][] = [
      [['stauts'], /Did you mean status/],
      [['status', '--master', 'http://127.0.0.1:8080'], /not a master URL/],
      [['status', '--master', cluster.url], /No leading master.*refused/],
      [['worker', '127.0.0.1:7077'], /not a master URL/],
      [['worker', cluster.url, '--memory', '1.5g'], /--memory/],
      [
        [
          'worker',
          cluster.url,
          ...host,
          '--work-dir',
          cluster.directory('work'),
          '--webui-port',
          busy,
        ],
        /already in use/,
      ],
      [['master', ...host, '--port', busy], /already in use/],
      [['shuffle-service', ...host, '--port', busy], /already in use/],
      [['master', '--conf', 'spark.worker.timeout=soon'], /spark\.worker\.timeout/],
      [['dev', '--workers', 'many'], /--workers/],
      [['token'], /no key/],
      [['token', '--expires', '99999999999d'], /at most 3650d/],
      [['token', '--user', ' '], /--user is empty/],
    ];
    for (const [words, message] of mistakes) {
      const { code, stderr } = await cluster.hearth(words).finished();
      const lines = stderr
        .trim()
        .split('\n')
        .filter((line) => !line.startsWith('{"level":"info"'));
      expect({ words, code, lines }).toEqual({
        words,
        code: 1,
        lines: [expect.stringMatching(message)],
      });
    }
  });

  it('moves a default UI port on when it is busy', async () => {
    const cluster = new TestCluster();
    await listenForTest(createServer(), cluster.host(), 8080);
    await cluster.startMaster();
    expect((await cluster.status()).master?.webUiUrl).toBe(`http://${cluster.host()}:8081`);
  });

  it('prints its version, and help and completions for every command', async () => {
    const cluster = new TestCluster();
    expect((await cluster.hearth(['--version']).finished()).stdout).toBe(`${hearthVersion()}\n`);
    const names = [
      ...(await cluster.hearth(['--help']).finished()).stdout.matchAll(/^ {2}([a-z-]+) {2}/gm),
    ].map(([, name]) => name);
    expect(names).toEqual(expect.arrayContaining(['master', 'worker', 'submit', 'status']));
    for (const name of names) {
      const [help, completion] = await Promise.all([
        cluster.hearth([name, ['master', 'worker'].includes(name) ? '--help' : '-h']).finished(),
        cluster.hearth(['completion', 'bash', '--line', `hearth ${name} --hel`]).finished(),
      ]);
      expect(help).toMatchObject({
        code: 0,
        stdout: expect.stringContaining(`Usage: hearth ${name}`),
      });
      expect({ name, ...completion }).toEqual({ name, code: 0, stdout: '--help\n', stderr: '' });
    }
  });
});
