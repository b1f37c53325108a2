import { appendFileSync, chmodSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { DriverState } from '../../proto/gen/hearth/v1/cluster.js';
import { isAlive } from '../support/processes.js';
import { failure, MASTER, WORKER, withSparkEnv } from '../support/script-site.js';
import { until } from '../support/until.js';

// Each test runs dozens of processes in turn.
vi.setConfig({ testTimeout: 180_000 });

test('no mistake that a check can find costs a running daemon', async () => {
  const { cluster, script, pid } = withSparkEnv([
    'SPARK_MASTER_OPTS="-Dspark.deploy.recoveryMode=${RECOVERY-FILESYSTEM} -Dspark.deploy.recoveryDirectory=$HOME"',
    'SPARK_WORKER_DIR=${MOVED:-$SPARK_WORKER_DIR}',
  ]);
  expect(await script('start-all.sh')).toMatchObject({ code: 0 });
  const pids = [pid(MASTER), pid(WORKER)];
  const busy = createServer((socket) => socket.destroy()).listen(7500, cluster.host());
  onTestFinished(() => void busy.close());

  const mistakes: [string, string, NodeJS.ProcessEnv, string][] = [
    ['restart-all.sh', 'spark.worker.cleanup.interval soon', {}, 'Nothing was restarted'],
    ['restart-worker.sh', 'spark.authenticate.secret forgotten', {}, 'protects nothing'],
    ['restart-worker.sh', 'spark.worker.resource.gpu.amount 1', {}, '0 were found'],
    ['restart-worker.sh', 'spark.local.dir /dev/null/scratch', {}, 'No scratch folder'],
    ['restart-worker.sh', '', { MOVED: cluster.directory('moved') }, 'work folder would change'],
    [
      'restart-worker.sh',
      'spark.shuffle.service.enabled true\nspark.shuffle.service.port 7500',
      {},
      'for the shuffle service: the port is already in use',
    ],
    ['restart-master.sh', 'spark.master.rest.port 7500', {}, 'for REST submission'],
    ['restart-master.sh', '', { RECOVERY: 'NONE' }, 'recovery would change'],
    ['restart-master.sh', '', { SPARK_MASTER_PORT: '7500' }, 'already in use'],
    ['restart-master.sh', 'spark.ssl.enabled true', {}, 'keyStore'],
  ];
  for (const [name, setting, env, message] of mistakes) {
    cluster.write('conf/spark-defaults.conf', setting);
    expect(await script(name, [], env), message).toMatchObject(failure(message));
    expect(pids.map(isAlive)).toEqual([true, true]);
  }

  cluster.write(
    'conf/spark-defaults.conf',
    'spark.shuffle.service.enabled true\nspark.master.rest.port 6066',
  );
  expect(await script('restart-all.sh')).toMatchObject({ code: 0 });
  expect(await script('check-worker.sh')).toMatchObject({ code: 0 });
  expect(pids.map(isAlive)).toEqual([false, false]);
  expect((await cluster.status()).workers).toMatchObject([{ connected: true }]);
});

test('a rolling restart stops at a worker that does not join, and leaves a drained one down', async () => {
  const { cluster, script, pid } = withSparkEnv([
    '[[ -z $FAR ]] || SPARK_IDENT_STRING=far SPARK_LOCAL_IP=$FAR',
  ]);
  cluster.write('conf/workers', `localhost\n${cluster.host(2)}`);
  const ssh = `#!/bin/bash\nunset SPARK_ENV_LOADED; FAR=${cluster.host(2)} exec bash -c "\${!#}"`;
  chmodSync(cluster.write('tools/ssh', ssh), 0o755);
  const PATH = `${cluster.directory('tools')}:${process.env.PATH}`;
  expect(await script('start-all.sh', [], { PATH })).toMatchObject({ code: 0 });
  const far = () => pid(WORKER.replace('-me-', '-far-'));
  const first = far();

  const sparkEnv = join(cluster.folder, 'conf/spark-env.sh');
  appendFileSync(sparkEnv, `\nSPARK_MASTER_HOST=${cluster.host(9)}`);
  expect(await script('restart-workers.sh', [], { PATH, HEARTH_JOIN_TIMEOUT: '1' })).toMatchObject({
    ...failure(`Stopped at localhost. These hosts were left as they are: ${cluster.host(2)}`),
    stdout: expect.stringContaining('joined no master'),
  });
  expect(isAlive(first)).toBe(true);
  expect(await script('start-all.sh', [], { PATH, HEARTH_JOIN_TIMEOUT: '1' })).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/localhost: .*already runs[^]*joined no master/),
  });

  appendFileSync(sparkEnv, `\nSPARK_MASTER_HOST=${cluster.host(1)}`);
  expect(await script('restart-worker.sh')).toMatchObject({ code: 0 });
  expect(await script('decommission-worker.sh', ['--block-until-exit'])).toMatchObject({ code: 0 });
  expect(await script('restart-workers.sh', [], { PATH })).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('localhost: The worker was drained, and stays down'),
  });
  expect(far()).not.toBe(first);
  expect(cluster.pids(/^worker$/)).toEqual([far()]);
});

test('a worker that the master refuses leaves its children to the mended one', async () => {
  const { cluster, script } = withSparkEnv(['SPARK_WORKER_CORES=${CORES:-2}']);
  expect(await script('start-all.sh')).toMatchObject({ code: 0 });
  await cluster.submit(['--deploy-mode', 'cluster', 'sleep', '600']).finished();
  await until('the driver runs', () => cluster.pids(/^600$/).length === 1);
  const drivers = cluster.pids(/^600$/);

  expect(await script('restart-worker.sh', [], { CORES: '200000' })).toMatchObject(
    failure('the master refused this worker'),
  );
  expect(await script('restart-worker.sh')).toMatchObject({ code: 0 });
  expect(cluster.pids(/^600$/)).toEqual(drivers);
  expect((await cluster.status()).drivers).toMatchObject([{ state: DriverState.RUNNING }]);
});

test('the scripts do without locks, but start no daemon that they cannot record', async () => {
  const { cluster, script, pid } = withSparkEnv([]);
  const withTool = (name: string, text: string) => {
    chmodSync(cluster.write(`${name}/${name}`, `#!/bin/sh\n${text}`), 0o755);
    return { PATH: `${cluster.directory(name)}:${process.env.PATH}` };
  };
  const link = join(cluster.folder, 'trial');
  const full = withTool('mktemp', `ln -s /dev/full '${link}' && echo '${link}'`);
  expect(await script('start-master.sh', [], full)).toMatchObject(failure('my pids is full'));
  expect(await script('start-master.sh', [], withTool('flock', 'exit 1'))).toMatchObject(
    failure('Another script is starting'),
  );
  expect(cluster.pids(/^master$/)).toEqual([]);

  const noLocks = withTool('flock', 'echo "flock: 9: Function not implemented" >&2; exit 65');
  expect(await script('start-master.sh', [], noLocks)).toMatchObject({ code: 0 });
  expect(await script('restart-master.sh', [], full)).toMatchObject(failure('my pids is full'));
  expect(isAlive(pid(MASTER))).toBe(true);
});
