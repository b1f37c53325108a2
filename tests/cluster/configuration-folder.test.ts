import { appendFileSync, chmodSync, rmSync, statSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { TestCluster } from '../support/cluster.js';
import { failure } from '../support/script-site.js';

const LOCKED = `spark.authenticate true\nspark.authenticate.secret ${'5a'.repeat(16)}\n`;

test('an exported SPARK_HOME hides no settings', async () => {
  const cluster = new TestCluster();
  await cluster.hearth(['init', 'mine']).finished();
  const [own, sparks] = [cluster.directory('mine/conf'), cluster.directory('spark/conf')];
  const run = (path: string, words: string[] = [], env = {}) =>
    cluster
      .spawn([join(cluster.folder, 'mine', path), ...words], {
        SPARK_CONF_DIR: undefined,
        SPARK_HOME: cluster.directory('spark'),
        SPARK_PID_DIR: cluster.directory('pids'),
        ...env,
      })
      .finished();
  const check = () => run('bin/hearth', ['conf', 'check']);
  const reads = (folder: string) => ({ code: 0, stdout: expect.stringContaining(folder) });

  cluster.write('spark/conf/spark-defaults.conf', 'spark.deploy.defaultCores 4');
  cluster.write('spark/conf/hive-site.xml', '');
  expect(await check()).toMatchObject(reads(sparks));

  cluster.write('mine/conf/spark-defaults.conf', LOCKED);
  const lost = 'would be passed over: spark.deploy.defaultCores, hive-site.xml.';
  expect(await check()).toMatchObject({ code: 1, stdout: expect.stringContaining(lost) });
  expect(await run('sbin/start-master.sh')).toMatchObject(failure(lost));
  expect((await run('bin/hearth', ['submit', 'absent.ts'])).stderr).toContain(lost);

  // The image marks its own folder, and `docker run --env` may name another.
  const named = { SPARK_CONF_DIR: cluster.directory('named'), HEARTH_OWN_CONF_DIR: own };
  expect(await run('bin/hearth', ['conf', 'check'], named)).toMatchObject(reads('named'));

  const sparkEnv = cluster.write('mine/conf/spark-env.sh', `SPARK_CONF_DIR=${own}\n`);
  expect(await run('sbin/start-master.sh')).toMatchObject(reads(`settings: ${own}`));
  expect((await fetch(`http://${cluster.host()}:8080/json/`)).status).toBe(401);

  rmSync(sparkEnv);
  rmSync(join(own, 'spark-defaults.conf'));
  expect(await run('sbin/restart-master.sh')).toMatchObject(failure(`would now read ${sparks}`));
});

test('a folder or file that cannot be read stops the start', async () => {
  const cluster = new TestCluster();
  const start = (SPARK_CONF_DIR: string) =>
    cluster.hearth(['master'], { SPARK_CONF_DIR }).finished();
  expect(await start('cnof')).toMatchObject(failure('cnof, which does not exist'));
  for (const name of ['spark-defaults.conf', 'spark-env.sh']) {
    const folder = cluster.directory(`with ${name}`);
    symlinkSync('unmounted', join(folder, name));
    expect(await start(folder)).toMatchObject(failure(`Cannot read ${join(folder, name)}`));
  }
});

test('the plain command runs spark-env.sh, and finds the master that it names', async () => {
  const cluster = new TestCluster();
  const url = `spark://${cluster.host(3)}:7100`;
  const sparkEnv = cluster.write(
    'conf/spark-env.sh',
    `SPARK_MASTER_HOST=${cluster.host(3)} SPARK_MASTER_PORT=7100\n`,
  );
  await cluster.hearth(['master']).printed(/"msg":"serving"/);
  const found = { code: 0, stdout: expect.stringContaining(url) };
  expect(await cluster.hearth(['status']).finished()).toMatchObject(found);
  expect(await cluster.hearth(['status'], { MASTER: 'local[2]' }).finished()).toMatchObject(found);

  appendFileSync(sparkEnv, `SPARK_MASTER_HOST=${cluster.host(4)} HEARTH_MASTER_URL=${url}`);
  const queued = await cluster.hearth(['submit', '--deploy-mode', 'cluster', 'true']).finished();
  expect(queued).toMatchObject({ code: 0, stdout: expect.stringContaining('driver-') });

  const job = cluster.write('job.ts', 'export default () => {};');
  const alone = await cluster.hearth(['submit', job]).finished();
  expect(alone.stderr).toContain(
    'on this machine alone, not on the cluster that HEARTH_MASTER_URL',
  );
  expect(alone.stderr).toContain(`add --master ${url}`);
  const chosen = await cluster.hearth(['submit', '--master', 'local', job]).finished();
  expect([alone.code, chosen.code, chosen.stderr.includes('alone')]).toEqual([0, 0, false]);
});

test('a client goes on, with a warning, where it cannot read what is meant for daemons', async () => {
  const cluster = new TestCluster();
  await cluster.startMaster();
  const broken = cluster.directory('broken');
  symlinkSync('unmounted', join(broken, 'spark-env.sh'));
  // Unlike a closed folder, a loop keeps root out too.
  const closed = join(cluster.folder, 'closed');
  symlinkSync('closed', closed);
  for (const SPARK_CONF_DIR of [broken, closed]) {
    const status = cluster.hearth(['status', '--master', cluster.url], { SPARK_CONF_DIR });
    expect(await status.finished()).toMatchObject({
      code: 0,
      stdout: expect.stringContaining(cluster.url),
      stderr: expect.stringContaining(`Cannot read ${SPARK_CONF_DIR}`),
    });
  }
  const job = cluster.write(
    'job.ts',
    'export default async (hearth) => console.log(await hearth.range(3).count());',
  );
  const submit = cluster.hearth(['submit', job], { SPARK_CONF_DIR: closed });
  expect(await submit.finished()).toMatchObject({ code: 0, stdout: '3\n' });
  const worker = cluster.hearth(['worker', cluster.url], { SPARK_CONF_DIR: closed });
  expect(await worker.finished()).toMatchObject(failure(closed));
});

test('what spark-env.sh does besides setting variables is not lost', async () => {
  const cluster = new TestCluster();
  const sparkEnv = cluster.write(
    'conf/spark-env.sh',
    'umask 027\nulimit -n 512\nADDED+=once\nSPARK_WORKER_CORES= hunter2\n',
  );
  const asSpark = `#!/bin/bash
[[ $SPARK_ENV_LOADED ]] || source "$SPARK_CONF_DIR/spark-env.sh" 2>/dev/null
echo "$(ulimit -n) $ADDED"`;
  chmodSync(cluster.write('spark/bin/spark-submit', asSpark), 0o755);
  const SPARK_HOME = cluster.directory('spark');
  expect(await cluster.hearth(['submit', 'job.py'], { SPARK_HOME }).finished()).toMatchObject({
    code: 0,
    stdout: '512 once\n',
  });

  const made = join(cluster.folder, 'made');
  const job = cluster.write(
    'job.ts',
    `import { writeFileSync } from 'node:fs';
export default () => writeFileSync(${JSON.stringify(made)}, '');`,
  );
  const { stderr } = await cluster.hearth(['submit', job]).finished();
  expect(statSync(made).mode & 0o777).toBe(0o640);

  const { stdout } = await cluster.hearth(['conf', 'check']).finished();
  for (const said of [stderr, stdout]) {
    expect(said).toMatch(new RegExp(`${sparkEnv}:4: .*This line failed`));
    expect(said).not.toContain('hunter2');
  }
});
