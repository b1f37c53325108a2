import { createServer, request } from 'node:http';
import { describe, expect, it, onTestFinished } from 'vitest';
import { WorkerMessage, WorkerServiceDefinition } from '../../proto/gen/hearth/v1/worker.js';
import { openBrowser } from '../support/browser.js';
import { TestCluster } from '../support/cluster.js';
import { startGatedJob } from '../support/gated-job.js';
import { listenForTest } from '../support/listen.js';
import { scratchFolder } from '../support/scratch.js';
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
    expect(await executors.getByRole('row', { name: /KILLED.*idle/i }).count()).toBe(3);
    job.open('exit');
    expect(await job.process.exited).toBe(0);

    await page.getByRole('link', { name: 'History' }).click();
    await page.getByRole('link', { name: '<i>nightly</i>' }).click();
    await page.getByRole('link', { name: 'Stages' }).click();
    await page.getByRole('row', { name: /3 of 3/ }).waitFor();
    await page.getByRole('button', { name: 'Sign out' }).click();
    await page.getByRole('heading', { name: 'Sign in' }).waitFor();
  });

  it('on a narrow screen, a user reads why a job waits, kills it by keyboard, and searches 5,000 workers', async () => {
    const cluster = new TestCluster({ 'spark.worker.timeout': 600 });
    await cluster.startMaster();
    const job = await startGatedJob(cluster, 'stuck');
    const page = await openBrowser(`http://${cluster.host()}:8080/`, {
      viewport: { width: 390, height: 800 },
    });
    await page.goto('.');
    await page.locator('.notice', { hasText: /stuck is waiting.*no .*worker/is }).waitFor();
    await page.getByRole('button', { name: 'Kill stuck' }).focus();
    for (const key of ['Enter', 'Tab', 'Enter']) await page.keyboard.press(key);
    await page.getByRole('row', { name: /stuck.*KILLED/ }).waitFor();
    expect(await job.process.exited).not.toBe(0);

    const connections = Array.from({ length: 10 }, () => cluster.connect());
    onTestFinished(() => connections.forEach((connection) => connection.close()));
    for (let number = 0; number < 5000; number++) {
      const worker = {
        id: `worker-${number}`,
        host: `host-${number}.invalid`,
        port: 7078,
        capacity: { cores: 8, memoryMib: 8192 },
      };
      const stream = connections[number % connections.length]
        .service(WorkerServiceDefinition)
        .attach();
      stream.listen({ message() {}, closed() {} });
      stream.send(WorkerMessage.create({ kind: { $case: 'register', value: { worker } } }));
    }
    const workers = page.getByRole('region', { name: 'Workers' });
    await workers.getByText('1 to 15 of 5000').waitFor();
    for (let presses = 0; presses < 2; presses++)
      await workers.getByRole('button', { name: 'Id' }).click();
    expect(await workers.getByRole('cell').first().textContent()).toBe('worker-4999');
    expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(390);
    await workers.getByRole('searchbox').fill('worker-1234');
    await workers.getByRole('button', { name: 'Drain worker-1234' }).click();
    await page.getByRole('dialog').getByRole('button', { name: 'Drain' }).click();
    await until(
      'it drains',
      async () => (await workers.getByRole('cell').nth(1).textContent()) === 'DECOMMISSIONED',
    );
  });
});
