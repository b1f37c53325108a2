import { chmodSync, existsSync, readdirSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { create as createTar } from 'tar';
import { expect, it } from 'vitest';
import { TestCluster } from '../../support/cluster.js';
import { listenForTest } from '../../support/listen.js';
import { SMALL_SPARK, sparkHome } from '../../support/spark.js';
import { until } from '../../support/until.js';
import { probeJar } from './probe-jar.js';
import { createDriver, endOf, rest } from './rest-driver.js';

async function startCluster() {
  const cluster = new TestCluster();
  cluster.write('conf/java-opts', '-XX:TieredStopAtLevel=1');
  await cluster.startMaster();
  const env = { SPARK_HOME: sparkHome() };
  const worker = await cluster.startWorker({ cores: 4, memory: '6g', env });
  return { cluster, worker };
}

it('runs driver and executor in a Python environment from --archives', async () => {
  const { cluster } = await startCluster();
  const python = cluster.write('packed/bin/python', '#!/bin/sh\nPACKED=yes exec python3 "$@"\n');
  chmodSync(python, 0o755);
  cluster.write('packed/note.txt', 'note');
  for (const name of ['env.tar.gz', 'my data.tgz']) {
    const archive = { file: join(cluster.folder, name), gzip: true };
    await createTar({ ...archive, cwd: join(cluster.folder, 'packed') }, ['bin', 'note.txt']);
  }
  cluster.write(
    'app.py',
    `import os, pyspark
def look(_=0): return os.environ['PACKED'] + ' ' + open('my data.tgz/note.txt').read()
print(look(), pyspark.SparkContext().range(1, numSlices=1).map(look).first())`,
  );
  const settings = Object.entries({ ...SMALL_SPARK, 'spark.cores.max': 1 });
  const submit = cluster.hearth(
    [
      ...['submit', '--master', cluster.url, '--deploy-mode', 'cluster', '--wait'],
      ...settings.flatMap(([key, value]) => ['--conf', `${key}=${value}`]),
      ...['--archives', 'env.tar.gz#environment,my data.tgz', 'app.py'],
    ],
    { PYSPARK_PYTHON: './environment/bin/python' },
  );
  expect(await submit.finished()).toMatchObject({ code: 0, stdout: 'yes note yes note\n' });
});

it('runs the main class that a jar names', async () => {
  const { cluster } = await startCluster();
  cluster.write('my probe.jar', await probeJar());
  const report = join(cluster.folder, 'report');
  const words = ['--deploy-mode', 'cluster', '--wait', 'my probe.jar', 'plain', report];
  expect(await cluster.submit(words).exited).toBe(0);
  expect(existsSync(report)).toBe(true);
});

it('ends a download that is cut short, refused, killed or orphaned, and leaves nothing of it', async () => {
  const { cluster, worker } = await startCluster();
  let stalled = 0;
  const server = createServer(({ url, socket }, response) => {
    if (url!.startsWith('/refused')) return void response.writeHead(403).end();
    response.writeHead(200, { 'content-length': 1000 }).write('PK');
    if (url!.startsWith('/short')) socket.end();
    else stalled++;
  });
  const address = `${cluster.host()}:${await listenForTest(server, cluster.host())}`;
  const create = (name: string) =>
    createDriver(cluster, {
      appResource: `http://ada:hunter2@${address}/${name}.jar?signature=hunter2`,
      sparkProperties: { 'spark.files.fetchTimeout': '1h' },
    });
  const fetchers = () => cluster.pids(/^hearth\.Fetcher$/);

  for (const [name, cause] of [
    ['short', /ended before the file did|Premature EOF/],
    ['refused', /status 403/],
  ] as const) {
    const { driverState, message, submissionId } = await endOf(cluster, await create(name));
    expect(driverState).toBe('ERROR');
    expect(message).toContain(`http://${address}/${name}.jar`);
    expect(message).toMatch(cause);
    expect(message).not.toContain('hunter2');
    expect(readdirSync(join(cluster.folder, 'work-1', submissionId))).toEqual(['.hearth-driver']);
  }

  const killed = await create('stalled');
  await until('it downloads', () => stalled === 1);
  expect(fetchers()).toHaveLength(1);
  await rest(cluster, `kill/${killed}`);
  expect(await endOf(cluster, killed)).toMatchObject({ driverState: 'KILLED' });
  await until('its download ends', () => fetchers().length === 0);

  await create('stalled');
  await until('another downloads', () => stalled === 2);
  await worker.stop('SIGKILL');
  await until('that ends with its worker', () => fetchers().length === 0);
});
