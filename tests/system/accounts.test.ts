// A worker with spark.hearth.worker.runAsUser, under a master that the test plays. Needs root.
import { execFileSync } from 'node:child_process';
import {
  chmodSync,
  chownSync,
  existsSync,
  linkSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  symlinkSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { type ChildId, ChildState, ProblemKind } from '../../proto/gen/hearth/v1/child.js';
import { BlockFile } from '../../spark/shuffle/block-file.js';
import { FakeMaster } from '../../worker/testing/fake-master.js';
import { type Properties, TestCluster } from '../support/cluster.js';
import { FINANCE, hostWithAccounts, STAFF, UIDS } from '../support/host-accounts.js';
import { isAlive, readProcFile } from '../support/processes.js';
import { until } from '../support/until.js';

const SECRET = 'the-secret-of-this-cluster-0123456789';
const LOCKED = { 'spark.authenticate': true, 'spark.authenticate.secret': SECRET };
const as = (user: string, account?: string) => ({
  user,
  owner: { secretGeneration: '0123456789abcdef', account },
});

async function rig(settings: Properties = {}) {
  const cluster = new TestCluster({ ...LOCKED, ...settings });
  const host = hostWithAccounts(cluster);
  const master = await FakeMaster.start(cluster.host(), LOCKED);
  let count = 0;
  const printed = (id: ChildId, pattern: RegExp) =>
    until(`${id.ownerId} prints ${pattern}`, async () =>
      pattern.exec((await master.readLog(id)).text),
    );
  const output = async (script: string, spec: object) => {
    const id = master.script(`run-${++count}`, script, spec);
    const { state, problem } = await master.ended(id);
    expect(state, problem?.message).toBe(ChildState.EXITED);
    return (await master.readLog(id)).text;
  };
  const refusal = async (spec: object, kind = ProblemKind.ACCOUNT_REFUSED) => {
    const { state, problem } = await master.ended(master.script(`run-${++count}`, 'true', spec));
    expect([state, problem?.kind]).toEqual([ChildState.LAUNCH_FAILED, kind]);
    return problem!.message;
  };
  return { cluster, master, printed, output, refusal, ...host };
}

test('work runs under the account of its proven user, or is refused', async () => {
  const { cluster, startWorker, output, refusal, defaults } = await rig();
  const env = { SPARK_WORKER_OPTS: `-Dspark.authenticate.secret=${SECRET}` };
  const worker = await startWorker({ env });
  const facts =
    'id -u; id -G; echo $HOME $USER; grep -E "^(Cap(Inh|Prm|Eff|Amb)|NoNewPrivs)" /proc/$$/status';
  expect((await output(facts, as('ann'))).split('\n')).toEqual([
    `${UIDS.ann}`,
    `${STAFF} ${FINANCE}`,
    '/home/ann ann',
    ...['Inh', 'Prm', 'Eff', 'Amb'].map((set) => `Cap${set}:\t${'0'.repeat(16)}`),
    'NoNewPrivs:\t1',
    '',
  ]);
  expect(await output('id -un', as('ann', 'bob'))).toBe('bob\n');
  expect(await output('env; cat /proc/$PPID/environ', as('ann'))).not.toContain(SECRET);

  expect(await refusal({ user: 'ann' })).toMatch(/proven user.*defaultAccount/);
  // A token's user, on a cluster without users.
  expect(await refusal({ user: 'ann', owner: {} })).toMatch(/cluster's secret.*user add ann/);
  expect(await refusal(as('carol'))).toMatch(/no account "carol".*--account/);
  expect(await refusal(as(`${UIDS.ann}`))).toMatch(/no account/);
  expect(await refusal(as('ann', 'root'))).toMatch(/it is root/);
  expect(await refusal(as('worker'))).toMatch(/the worker's own/);
  expect(await refusal(as('wheel'))).toMatch(/root's group/);

  chownSync(defaults, UIDS.worker, FINANCE);
  chmodSync(defaults, 0o640);
  expect(await refusal(as('ann'))).toMatch(/could read the cluster's secret in .*defaults.conf/);
  expect(await output('id -un', as('bob'))).toBe('bob\n');
  chmodSync(defaults, 0o600);
  await worker.stop('SIGHUP');

  await startWorker({ settings: { 'spark.hearth.worker.defaultAccount': 'guest' } });
  expect(await output('id -un', { user: 'ann' })).toBe('guest\n');
  expect(await refusal(as('guest'))).toMatch(/holds the cluster's secret/);
  chmodSync(cluster.folder, 0o700);
  expect(await refusal(as('ann'))).toMatch(/cannot run Hearth.*may reach Node at/);
});

test('a worker does not start where accounts would not be kept apart', async () => {
  const cluster = new TestCluster(LOCKED);
  const { spawnWorker, defaults, scratch } = hostWithAccounts(cluster);
  const idle = cluster.hearth([
    'worker',
    cluster.url,
    '--conf',
    'spark.hearth.worker.defaultAccount=guest',
  ]);
  await idle.printed(/protects nothing until spark.hearth.worker.runAsUser is true/);
  const failure = async (options?: Parameters<typeof spawnWorker>[0]) => {
    const worker = spawnWorker(options);
    expect(await worker.exited).toBe(1);
    expect(worker.output).not.toContain(SECRET);
    return worker.output;
  };
  expect(await failure({ capabilities: ['dac_override', 'kill'] })).toMatch(
    /lacks: CAP_CHOWN.*SETUID/,
  );
  expect(await failure({ settings: { 'spark.authenticate.secret': SECRET } })).toMatch(
    /command line/,
  );
  expect(await failure({ settings: { 'spark.hearth.worker.defaultAccount': 'root' } })).toMatch(
    /is root/,
  );
  const env = { HEARTH_READY_FILE: join(cluster.folder, 'tmp/ready') };
  expect(await failure({ env })).toMatch(/SPARK_PID_DIR/);

  chmodSync(scratch, 0o777);
  expect(await failure()).toMatch(/anyone may replace what is in .*scratch/);
  chmodSync(scratch, 0o755);
  const script = cluster.write('conf/spark-env.sh', `export _SPARK_AUTH_SECRET=${SECRET}\n`);
  expect(await failure()).toMatch(/spark-env.sh, which anyone may read/);
  rmSync(script);
  const file = cluster.write('key', 'another-secret');
  const settings = { 'spark.authenticate.secret.file': file };
  expect(await failure({ settings })).toMatch(/key, which anyone may read/);
  chmodSync(defaults, 0o644);
  expect(await failure()).toMatch(/spark-defaults.conf, which anyone may read/);
});

test("a child's files and keeper are out of others' reach, and it is adopted and cleaned up", async () => {
  const { master, startWorker, output, printed, refusal, workDir, scratch } = await rig({
    'spark.executor.logs.rolling.strategy': 'size',
    'spark.executor.logs.rolling.maxSize': 1000,
  });
  const worker = await startWorker();
  const id = master.script(
    { ownerId: 'app', executorId: 0 },
    `umask 0; echo data | tee made >$SPARK_EXECUTOR_DIRS/shuffle_0_0_0.data
    mkdir -p $SPARK_EXECUTOR_DIRS/a/b; touch $SPARK_EXECUTOR_DIRS/a/b/c; chmod 1000 $SPARK_EXECUTOR_DIRS/a/b
    setsid sleep 600 & seq 1000 >/dev/stdout; echo "ready $! $PPID $SPARK_EXECUTOR_DIRS"; exec sleep 600`,
    as('ann'),
  );
  const { pid } = await master.running(id);
  const [, stray, keeper, blocks] = await printed(id, /^1\n[^]*ready (\d+) (\d+) (.*)\n/);
  const folder = join(workDir, 'app/0');
  const logs = readdirSync(folder).filter((name) => name.startsWith('stdout--'));
  expect(new Set(logs.map((name) => statSync(join(folder, name)).uid))).toEqual(
    new Set([UIDS.ann]),
  );
  const state = dirname(readProcFile(Number(keeper), 'cmdline').split('\0')[1]!);
  expect(existsSync(join(state, 'record.pb'))).toBe(true);

  const allowed = (user: string, attempts: string[]) =>
    output(
      attempts.map((each) => `(${each}) >/dev/null 2>&1 && echo '${each}'`).join('\n'),
      as(user),
    );
  const own = [
    `cat ${folder}/stderr`,
    `cat ${folder}/made`,
    `cat ${blocks}/shuffle_0_0_0.data`,
    `kill -0 ${pid}`,
    `cat /proc/${pid}/environ`,
  ];
  const workers = [
    `kill -0 ${keeper}`,
    `cat ${state}/record.pb`,
    `echo 0 >${state}/exit`,
    `touch ${workDir}/new`,
    `mv ${folder} ${folder}0`,
    `mv ${blocks} ${blocks}0`,
    `ls ${workDir}`,
  ];
  expect(await allowed('ann', [...own, ...workers])).toBe(`${own.join('\n')}\n`);
  expect(await allowed('bob', [...own, ...workers])).toBe('');

  expect(await refusal({ ...as('bob'), id: { ownerId: 'app' } }, ProblemKind.BAD_LAUNCH)).toMatch(
    /not a driver's folder/,
  );

  await worker.stop('SIGKILL');
  await startWorker();
  expect((await master.registration(2)).children).toContainEqual(
    expect.objectContaining({ id, pid, state: ChildState.RUNNING }),
  );
  master.send({ $case: 'kill', value: id });
  expect((await master.ended(id)).state).toBe(ChildState.KILLED);
  expect([isAlive(pid), isAlive(Number(stray))]).toEqual([false, false]);
  expect(readdirSync(blocks!)).toEqual(['shuffle_0_0_0.data']);
  expect(existsSync(join(folder, '.hearth-private'))).toBe(false);
  master.send({ $case: 'applicationEnded', value: 'app' });
  await until('its scratch folder is gone', () => !existsSync(dirname(blocks!)));

  // The worker takes over from a keeper that was killed.
  const second = master.script('second', 'setsid sleep 600 & echo $! $PPID; wait', as('bob'));
  await master.running(second);
  const [, left, itsKeeper] = await printed(second, /(\d+) (\d+)\n/);
  process.kill(Number(itsKeeper), 'SIGKILL');
  await master.ended(second);
  expect(isAlive(Number(left))).toBe(false);

  chmodSync(scratch, 0o700);
  const closed = { ...as('bob'), id: { ownerId: 'closed', executorId: 0 } };
  expect(await refusal(closed)).toMatch(/cannot reach its scratch folder .*scratch is closed/);
});

test('the logs of work from before accounts were on are closed to them', async () => {
  const { master, startWorker, output, workDir } = await rig();
  const before = await startWorker({ settings: { 'spark.hearth.worker.runAsUser': false } });
  for (const id of ['driver', { ownerId: 'app', executorId: 0 }])
    await master.ended(master.script(id, 'chmod o+rx . .. stdout'));
  await before.stop('SIGHUP');
  await startWorker();
  await master.registration(2);
  const look = `for log in ${workDir}/driver/stdout ${workDir}/app/0/stdout; do
    test -r $log && echo open || echo closed; done`;
  expect(await output(look, as('ann'))).toBe('closed\nclosed\n');
});

test('the worker follows no link that a child has made', async () => {
  const { cluster, master, startWorker, printed, workDir, defaults } = await rig({
    'spark.hearth.worker.logs.maxSize': '64k',
    'spark.worker.cleanup.interval': 1,
    'spark.worker.cleanup.appDataTtl': 1,
  });
  const kept = cluster.write('kept/file', 'untouched');
  chmodSync(kept, 0o600);
  await startWorker();
  const held = async (name: string | ChildId, script: string, spec = {}) => {
    const id = master.script(name, `${script}; exec sleep 600`, { ...as('ann'), ...spec });
    await master.running(id);
    return id;
  };

  const log = join(workDir, 'logs/stderr');
  const logs = await held('logs', 'echo $PWD');
  const plants = [
    () => symlinkSync(defaults, log),
    // As a child can where fs.protected_hardlinks is off.
    () => linkSync(defaults, log),
    () => execFileSync('mkfifo', [log]),
  ];
  for (const plant of plants) {
    rmSync(log);
    plant();
    await expect(master.readLog(logs, 'stderr')).rejects.toThrow(/not a regular file of its own/);
  }

  const cut = await held('cut', `ln -s ${kept} .stdout.cut; seq 100000`);
  await until('the log is cut', async () => (await master.readLog(cut)).offset > 0);
  await printed(cut, /100000\n$/);

  // A supervised driver's second run begins in a folder that its first run has had.
  const relaunch = `ln -sf ${kept} stderr; exit 1`;
  const again = master.script('again', relaunch, { ...as('ann'), supervise: true });
  expect(await master.ended(again)).toMatchObject({
    restarts: 1,
    problem: { kind: ProblemKind.BAD_LAUNCH, message: expect.stringContaining('left alone') },
  });

  const links = `ln -s ${dirname(kept)} 0; mkdir deep; ln -s ${dirname(kept)} deep/link`;
  const forged = `rm .hearth-driver; touch .hearth-application; ${links}`;
  const executor = { ownerId: 'app', executorId: 0 };
  await master.ended(master.script('swept', forged, as('ann')));
  await master.ended(
    master.script(executor, `${links}; cd $SPARK_EXECUTOR_DIRS; ${links}`, as('ann')),
  );
  for (const id of [{ ownerId: 'swept' }, executor])
    master.send({ $case: 'acknowledge', value: id });
  await until(
    'both are swept',
    () => !readdirSync(workDir).some((name) => /swept|^app$|removed/.test(name)),
  );
  expect(readFileSync(kept, 'utf8')).toBe('untouched');

  const blocks = await held(
    { ownerId: 'blocks', executorId: 0 },
    'cd $SPARK_EXECUTOR_DIRS; touch own; pwd -P',
  );
  const [, folder] = await printed(blocks, /(.*)\n/);
  (await BlockFile.open(`${folder}/own`)).release();
  linkSync(kept, `${folder}/linked`);
  renameSync(`${folder}/linked`, `${folder}/own`);
  rmSync(kept);
  await expect(BlockFile.open(`${folder}/own`)).rejects.toThrow(/behind a link/);
});

test('an upload is unpacked by its account, which then owns it', async () => {
  const { cluster, master, startWorker, output, refusal } = await rig();
  await startWorker();
  cluster.write('packed/lib/file', 'inside');
  const archive = execFileSync('tar', ['-C', join(cluster.folder, 'packed'), '-cz', 'lib']);
  const artifacts = [
    { name: 'a.tgz', digest: master.hold(archive), unpackInto: 'a' },
    { name: 'plain', digest: master.hold('text') },
  ];
  const spec = { ...as('bob'), launch: { artifacts } };
  expect(await output('stat -c %U a/lib/file plain; cat a/lib/file', spec)).toBe(
    'bob\nbob\ninside',
  );
  const damaged = [{ name: 'b.zip', digest: master.hold('PK\x03\x04'), unpackInto: 'b' }];
  expect(
    await refusal({ ...as('bob'), launch: { artifacts: damaged } }, ProblemKind.BAD_LAUNCH),
  ).toMatch(/Cannot use.*b.zip/);
});
