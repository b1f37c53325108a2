import { readFileSync } from 'node:fs';
import { createServer, request } from 'node:http';
import { describe, expect, it, onTestFinished } from 'vitest';
import { UserServiceDefinition } from '../../proto/gen/hearth/v1/user.js';
import { openBrowser } from '../support/browser.js';
import { TestCluster } from '../support/cluster.js';
import { startGatedJob } from '../support/gated-job.js';
import { listenForTest } from '../support/listen.js';
import { scratchFolder } from '../support/scratch.js';
import { simulatedApplication, simulatedWorker } from '../support/simulated-cluster.js';
import { until } from '../support/until.js';

/** Serves the master's pages under /hearth/, as an operator's own proxy would. */
async function prefixProxy(host: string): Promise<string> {
  const proxy = createServer((incoming, outgoing) => {
    const { url, method, headers } = incoming;
    if (!url!.startsWith('/hearth/')) return void outgoing.writeHead(404).end();
    const relayed = request(
      { host, port: 8080, path: url!.slice('/hearth'.length), method, headers },
      (reply) => reply.pipe(outgoing.writeHead(reply.statusCode!, reply.headers)),
    );
    incoming.pipe(relayed.on('error', () => outgoing.destroy()));
  });
  return `http://127.0.0.1:${await listenForTest(proxy)}/hearth/`;
}

function connect(cluster: TestCluster) {
  const connection = cluster.connect();
  onTestFinished(() => connection.close());
  return connection;
}

describe('in a browser', () => {
  it('a user signs in under a path prefix, watches a job scale, follows its log and finds it in the history', async () => {
    const cluster = new TestCluster({
      'spark.authenticate': true,
      'spark.authenticate.secret': 'eight-maids',
      'spark.shuffle.service.enabled': true,
      'spark.eventLog.enabled': true,
      'spark.eventLog.dir': scratchFolder(),
    });
    await cluster.startMaster();
    await cluster.startWorker({ cores: 3 });
    const page = await openBrowser(await prefixProxy(cluster.host()));

    await page.goto('environment/');
    await page.getByLabel('Token').fill('a guess');
    await page.keyboard.press('Enter');
    await page.getByRole('alert').getByText('not signed by this cluster').waitFor();
    await page
      .getByLabel('Token')
      .fill((await cluster.hearth(['token', '--user', 'analyst']).finished()).stdout);
    await page.keyboard.press('Enter');
    await page
      .getByRole('row', { name: /spark.authenticate.secret.*redacted.*spark-defaults.conf/ })
      .waitFor();

    await page.getByRole('link', { name: 'Overview' }).click();
    await page.getByText('Nothing is running').waitFor();
    const job = await startGatedJob(cluster, '<i>nightly</i>', {
      tasks: 3,
      settings: {
        'spark.dynamicAllocation.enabled': true,
        'spark.dynamicAllocation.executorIdleTimeout': '1s',
        'spark.executor.cores': 1,
        'spark.db.password': 'ten-lords',
      },
    });
    await page.getByRole('link', { name: '<i>nightly</i>' }).first().click();
    const executors = page.getByRole('region', { name: 'Executors' });
    await page.getByRole('img', { name: 'Timeline over time; now 3' }).waitFor();
    await page.getByRole('link', { name: 'Stages' }).click();
    await page.getByRole('row', { name: /0 of 3/ }).waitFor();
    await page.getByRole('navigation', { name: 'Application' }).getByText('Environment').click();
    await page.getByRole('row', { name: /spark.db.password.*redacted.*--conf/ }).waitFor();
    expect(await page.content()).not.toMatch(/ten-lords|eight-maids/);

    await page.getByRole('link', { name: 'Executors' }).click();
    await executors.getByRole('link', { name: 'stdout' }).first().click();
    await page.getByRole('log').getByText('first <b>line</b>').waitFor();
    job.open('print');
    await page.getByRole('log').getByText('second line').waitFor();

    await page.goBack();
    job.open('finish');
    await page.getByRole('img', { name: 'Timeline over time; now 0' }).waitFor();
    expect(await executors.getByRole('row', { name: /Executor.*Killed/ }).count()).toBe(3);
    expect(await executors.getByRole('row', { name: /idle/i }).count()).toBe(3);
    job.open('exit');
    expect(await job.process.exited).toBe(0);

    await page.getByRole('link', { name: 'History' }).click();
    await page.getByRole('link', { name: '<i>nightly</i>' }).click();
    await page.getByRole('link', { name: 'Stages' }).click();
    await page.getByRole('row', { name: /3 of 3/ }).waitFor();
    await page.getByRole('button', { name: 'Sign out' }).click();
    await page.getByRole('heading', { name: 'Sign in' }).waitFor();
  });

  it('on a narrow screen, a user reads why a job waits, kills it by keyboard, and finds one of 5,000 workers', async () => {
    const cluster = new TestCluster({ 'spark.worker.timeout': 600 });
    await cluster.startMaster();
    const job = await startGatedJob(cluster, 'stuck');
    const page = await openBrowser(`http://${cluster.host()}:8080/`, {
      viewport: { width: 400, height: 800 },
    });
    const fits = async () =>
      expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(400);
    await page.goto('.');
    await page.getByText('1 application waiting: no workers').waitFor();
    await page.getByRole('button', { name: 'Kill stuck' }).focus();
    for (const key of ['Enter', 'Tab', 'Enter']) await page.keyboard.press(key);
    await page.getByRole('row', { name: /stuck.*Killed/ }).waitFor();
    expect(await job.process.exited).not.toBe(0);

    const connections = Array.from({ length: 10 }, () => connect(cluster));
    const failure = `No such file: /data/${'a'.repeat(150)} ${'at a step '.repeat(30)}the end`;
    (await simulatedApplication(connections[0], { name: 'b'.repeat(120) })).finish(failure);
    const workers = await Promise.all(
      Array.from({ length: 5000 }, (_, at) =>
        simulatedWorker(connections[at % 10], `host-${at}.invalid`),
      ),
    );
    workers[4321].send('heartbeat', { noSpace: 'The folder /scratch is full.' });
    await page.getByRole('link', { name: '1 unwell' }).waitFor();
    await fits();
    await page.getByRole('application', { name: /^5,000 workers/ }).focus();
    await page.keyboard.press('n');
    await page.getByRole('status').getByText('host-4321.invalid · No space').waitFor();
    for (const key of ['ArrowRight', 'Enter']) await page.keyboard.press(key);
    await page.getByRole('heading', { name: 'host-4322.invalid' }).waitFor();

    await page.goto('applications/?state=FAILED');
    await page.getByRole('button', { name: 'More' }).click();
    const reason = (await page.getByText('the end').boundingBox())!;
    expect(reason.width).toBeGreaterThan(280);
    expect(reason.x + reason.width).toBeLessThan(400);
    await fits();

    await page.getByRole('link', { name: 'Workers' }).click();
    await page.getByText('1 to 50 of 5,000').waitFor();
    await page.getByRole('combobox', { name: 'sort' }).selectOption('-host');
    await page.getByRole('link', { name: 'host-4999.invalid' }).waitFor();
    await fits();
    await page.getByRole('searchbox').fill('host-1234');
    await page.getByRole('button', { name: 'Cordon host-1234' }).click();
    await page.getByLabel('Reason').fill('a <b>fan</b>');
    await page.keyboard.press('Enter');
    await page.getByText('Cordoned: a <b>fan</b>').waitFor();
    await page.getByRole('button', { name: 'Drain host-1234' }).click();
    await page.getByRole('dialog').getByRole('button', { name: 'Drain' }).click();
    await page.getByRole('row', { name: /host-1234.*Decommissioned/ }).waitFor();
  });

  it('an operator sees equal reasons as one, keeps lists in the URL, and searches a long log', async () => {
    const cluster = new TestCluster({
      'spark.worker.timeout': 600,
      'spark.hearth.queue.etl.weight': 2,
      'spark.master.ui.title': 'Test',
      'spark.hearth.history.dir': scratchFolder(),
    });
    await cluster.startMaster();
    const connection = connect(cluster);
    const filler = 'an ordinary line\n'.repeat(140_000);
    const log = Buffer.from(`${filler}just before\nan <b>Error</b> here\n${filler}the last line\n`);
    const only = await simulatedWorker(connection, 'only.invalid', { log });
    const running = await simulatedApplication(connection, { name: 'running', user: 'ops' });
    const waiting = await simulatedApplication(connection, {
      executor: { cores: 1, memoryMib: 9000 },
    });
    for (let number = 0; number < 119; number++) {
      const wish =
        number < 100 ? { cores: 9 + number, memoryMib: 512 } : { cores: 1, memoryMib: 9000 };
      const scheduling = { queue: number < 7 ? 'etl' : '' };
      await simulatedApplication(connection, {
        name: `job-${number}`,
        user: 'etl',
        executor: wish,
        scheduling,
      });
    }
    const page = await openBrowser(await prefixProxy(cluster.host()));
    await page.goto('.');
    await page.getByText('20 applications waiting: too much memory').waitFor();
    await page.getByText('100 applications waiting: too many cores').waitFor();
    await page.getByRole('link', { name: /only.invalid.*13% of cores held/ }).waitFor();
    expect((await page.getByRole('table').first().boundingBox())!.y).toBeLessThan(650);

    await page.getByText('100 applications waiting').click();
    await page.getByRole('link', { name: 'List all 100 applications' }).click();
    await page.getByRole('button', { name: 'Name' }).click();
    await page.getByRole('link', { name: 'Last' }).click();
    await page.getByText('51 to 100 of 100').waitFor();
    await page.reload();
    await page.getByText('51 to 100 of 100').waitFor();
    expect(await page.getByRole('cell').first().textContent()).toMatch(/^job-50app-/);
    expect(await page.title()).toBe('Applications · Test · Hearth');
    await page.getByRole('searchbox').fill('job-7');
    await page.getByText('1 to 11 of 11').waitFor();
    await page.goBack();
    await page.getByText('51 to 100 of 100').waitFor();
    expect(await page.getByRole('searchbox').inputValue()).toBe('');
    await page.goto('applications/?sort=colour');
    await page.getByRole('alert').getByText('sort must be one of').waitFor();
    await page.getByRole('link', { name: 'Clear the filters' }).click();
    await page.getByText('1 to 50 of 121').waitFor();

    const [executor] = only.children.values();
    const problem = { message: 'Raise spark.executor.memory.' };
    only.report(executor, {
      state: 'CHILD_STATE_EXITED',
      exitCode: 52,
      outOfMemory: 'MEMORY_SHORTAGE_HEAP',
      problem,
    });
    await page.goto(`app/?appId=${running.id}`);
    await page.getByText('1 executor ran out of memory').waitFor();
    await page.goto(`app/?appId=${waiting.id}`);
    await page
      .getByRole('region', { name: 'Advice' })
      .getByText('for its first executor')
      .waitFor();

    await page.getByRole('link', { name: 'Queues' }).click();
    await page.getByRole('link', { name: 'etl', exact: true }).click();
    await page.getByText('1 to 7 of 7').waitFor();

    await page.goto(`logPage/?appId=${running.id}&executorId=0&logType=stdout`);
    await page.getByRole('log').getByText('the last line').waitFor();
    await page.getByRole('searchbox').fill('error');
    await page.keyboard.press('Enter');
    await page.getByText('1 matching line in the whole log').waitFor();
    await page.getByRole('link', { name: /an <b>\s?Error/ }).click();
    await page.getByRole('log').getByText('just before').waitFor();
    await page.reload();
    expect(await page.getByRole('log').locator('mark').textContent()).toBe(
      'an <b>Error</b> here\n',
    );
    const [download] = await Promise.all([
      page.waitForEvent('download'),
      page.getByRole('link', { name: 'Download' }).click(),
    ]);
    expect(download.suggestedFilename()).toBe(`${running.id}-0-stdout.log`);
    expect(readFileSync(await download.path()).equals(log)).toBe(true);
    await page.getByLabel('Follow').check();
    await page.getByRole('log').getByText('the last line').waitFor();
  });

  it('a user finds work in the history after its worker has gone, and is refused what is not theirs', async () => {
    const cluster = new TestCluster({
      'spark.authenticate': true,
      'spark.authenticate.secret': 'seven-swans',
      'spark.deploy.retainedDrivers': 1,
    });
    await cluster.startMaster({
      settings: {
        'spark.hearth.history.dir': cluster.directory('history'),
        'spark.hearth.history.logTailSize': '1k',
        'spark.deploy.recoveryMode': 'FILESYSTEM',
        'spark.deploy.recoveryDirectory': cluster.directory('recovery'),
      },
    });
    const worker = await cluster.startWorker();
    const users = connect(cluster).service(UserServiceDefinition);
    const { secret } = await users.addUser({ name: 'etl', account: '', gateway: false });
    const run = async (name: string, script: string, settings = {}) => {
      const words = ['--deploy-mode', 'cluster', '--name', name, 'sh', '-c', script];
      const id = (await cluster.submit(words, settings).finished()).stdout.trim();
      await until(`${name} ends`, async () =>
        (await cluster.status()).drivers.some((each) => each.id === id && each.endedAtMs),
      );
      return id;
    };
    await run('<i>nightly</i>', 'seq 1000; echo broke >&2; exit 3', {
      'spark.authenticate.secret': secret,
    });
    const foreign = await run('payroll', 'echo salaries');
    expect(await worker.stop('SIGTERM')).toBe(0);

    const page = await openBrowser(await prefixProxy(cluster.host()));
    await page.goto('usage/?by=name');
    await page.getByLabel('Token').fill(secret);
    await page.keyboard.press('Enter');
    await page.getByRole('row', { name: /<i>nightly<\/i>.*core-s/ }).waitFor();
    expect(await page.getByRole('main').textContent()).not.toContain('payroll');
    await page.getByRole('link', { name: 'Ended work' }).click();
    await page.getByText('1 to 1 of 1').waitFor();
    await page.getByRole('link', { name: 'Finished' }).click();
    await page.getByText('Nothing matches').waitFor();
    await page.goBack();
    await page.getByRole('link', { name: '<i>nightly</i>' }).click();
    await page.getByText('Why it ended').waitFor();
    await page.getByText('Core time held').waitFor();
    await page.getByRole('link', { name: 'stdout' }).click();
    await page.getByRole('log').getByText('are no longer kept').waitFor();
    await page.getByRole('searchbox').fill('999');
    await page.keyboard.press('Enter');
    await page.getByText(/^1 matching line in the .*B that are kept/).waitFor();

    await page.goto(`logPage/?driverId=${foreign}&logType=stdout`);
    await page.getByRole('alert').getByText("shows only that user's own work").waitFor();
    expect(await page.getByRole('link', { name: 'Download' }).count()).toBe(0);
  });
});
