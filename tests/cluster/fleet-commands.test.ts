import { expect, it } from 'vitest';
import { hearthVersion } from '../../common/package.js';
import { TestCluster } from '../support/cluster.js';
import { until } from '../support/until.js';

function commandsOf(cluster: TestCluster) {
  const hearth = (name: string, ...words: string[]) =>
    cluster.hearth([name, '--master', cluster.url, ...words]).finished();
  const start = async (name: string, script = 'exec sleep 600') => {
    const flags = ['--deploy-mode', 'cluster', '--driver-memory', '256m', '--name', name];
    return (await cluster.submit([...flags, 'sh', '-c', script]).printed(/^(driver-\S+)\n/))[1]!;
  };
  return { hearth, start };
}

it('shows a host, and keeps a cordon through restarts of a master that stores nothing', async () => {
  const cluster = new TestCluster({ 'spark.hearth.worker.minFreeSpace': 0 });
  const { hearth, start } = commandsOf(cluster);
  const master = await cluster.startMaster();
  const worker = await cluster.startWorker();
  const { host } = await until('the worker has reported its disks', async () =>
    (await cluster.status()).workers.find((each) => each.host?.disks[0]?.sizeBytes),
  );
  expect(host!.memoryAvailableBytes).toBeLessThan(host!.memoryBytes!);
  // Its id begins so, but this is some other host's name.
  expect(await hearth('drain', 'worker-2')).toMatchObject({ code: 1, stdout: '' });
  expect((await hearth('cordon', 'worker-', '--reason', 'bad fan')).stdout).toContain(
    'is cordoned',
  );
  await worker.printed(/"cordoned"/);

  await Promise.all([worker.stop(), master.stop('SIGKILL')]);
  await cluster.startMaster();
  await cluster.startWorker();
  const id = await start('held');
  await until('it has a reason', async () => (await cluster.status()).drivers[0]!.reason);
  const [all, one, capacity] = await Promise.all([
    hearth('status'),
    hearth('status', cluster.host()),
    hearth('capacity', '--json'),
  ]);
  expect(all.stdout).toMatch(
    /ALIVE \(cordoned\).* \d+ +\d+ +\d+ [^]*SUBMITTED:\n.*cordoned \(bad fan\)/,
  );
  expect(all.stdout).toContain(hearthVersion());
  expect(one.stdout).toMatch(/memory available\nFOLDER.*\n.*work-1 +[\d.]+ .iB/);
  expect(JSON.parse(capacity.stdout)).toMatchObject({
    lacking: { cores: 1, memoryMib: 256 },
    spare: [{ host: cluster.host(), cordoned: true }],
  });
  const route = await fetch(`http://${cluster.host()}:8080/json/capacity`);
  expect(await route.json()).toEqual(JSON.parse(capacity.stdout));

  await hearth('uncordon', cluster.host());
  await until(`${id} is placed`, async () => (await cluster.status()).drivers[0]!.workerId);
});

it('takes names and prefixes, filters, tails, and kills all or none', async () => {
  const cluster = new TestCluster();
  const { hearth, start } = commandsOf(cluster);
  await cluster.startMaster();
  await cluster.startWorker({ cores: 3 });
  const [counter, ...twins] = await Promise.all([
    start('big count', 'seq 300000; exec sleep 600'),
    start('twin'),
    start('twin'),
  ]);
  const queued = await start('queued');
  await until(
    'it has counted',
    async () => (await hearth('logs', 'big', '-n', '1')).stdout === '300000\n',
  );

  const [tail, refused, waiting, one] = await Promise.all([
    hearth('logs', 'big count', '--tail', '200000'),
    hearth('kill', 'queued', 'twin'),
    hearth('status', '--state', 'Waiting', '--json'),
    hearth('status', 'que'),
  ]);
  expect([tail.stdout.slice(0, 7), tail.stdout.length]).toEqual(['100001\n', 7 * 200_000]);
  expect(refused).toMatchObject({ code: 1, stdout: '' });
  for (const text of [...twins, 'Nothing was killed']) expect(refused.stderr).toContain(text);
  expect(JSON.parse(waiting.stdout)).toMatchObject({
    workers: [],
    cores: 3,
    activedrivers: [{ id: queued }],
  });
  expect(one.stdout).toMatch(new RegExp(`^DRIVER .*\n${queued} +queued .* SUBMITTED`));

  expect(await hearth('kill', 'queued', 'big count', queued)).toMatchObject({
    code: 0,
    stdout: `Killed ${queued}.\nKilling ${counter}.\n`,
  });
});
