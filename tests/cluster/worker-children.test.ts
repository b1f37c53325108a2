import {
  existsSync,
  readdirSync,
  readFileSync,
  renameSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { create as createTar } from 'tar';
import { expect, test } from 'vitest';
import { ChildState, ProblemKind } from '../../proto/gen/hearth/v1/child.js';
import { findProgram } from '../../worker/disk/files.js';
import { workerRig } from '../../worker/testing/worker-rig.js';
import { isAlive } from '../support/processes.js';
import { scratchFolder } from '../support/scratch.js';
import { until } from '../support/until.js';

test('runs children in their folders, and reports how they end', async () => {
  const { master, workDir, linesOf } = await workerRig();
  const environment = { PLAIN: `two words $HOME 'é'\nmore`, state: 'mine', DB_PASSWORD: 'hunter2' };
  const script =
    'pwd; echo "$PLAIN"; echo $state $HEARTH_DRIVER_ID; echo oops password=$DB_PASSWORD >&2; exit 3';
  const failing = master.script('driver-1', script, { launch: { environment } });
  expect(await master.ended(failing)).toMatchObject({
    state: ChildState.EXITED,
    exitCode: 3,
    stderrExcerpt: 'oops password=*********(redacted)',
  });
  expect(await master.readLog(failing)).toMatchObject({
    text: `${join(workDir, 'driver-1')}\n${environment.PLAIN}\nmine driver-1\n`,
    complete: true,
  });
  expect((await master.readLog(failing, 'stderr')).text).toMatch(
    /^Launch Command: ".*sh" "-c" .*\n={40}\n\noops/,
  );

  const kind = { $case: 'command', value: { arguments: ['printenv', 'not.for-a-shell'] } } as const;
  await master.ended(
    master.launch({
      id: { ownerId: 'driver-2' },
      launch: { kind, environment: { 'not.for-a-shell': 'kept' } },
    }),
  );
  expect(await linesOf('driver-2/stdout')).toEqual(['kept']);

  const executor = { ownerId: 'app-1', executorId: 0 };
  master.script(executor, 'echo ran; exec sleep 600');
  master.script(executor, 'echo ran; exec sleep 600');
  const { pid } = await master.running(executor);
  const usage = await until('usage is sampled', () => master.all('heartbeat').at(-1)?.usage[0]);
  expect(usage.residentBytes).toBeGreaterThan(100_000);
  await linesOf('app-1/0/stdout');
  process.kill(pid, 'SIGSTOP');
  master.send({ $case: 'kill', value: executor });
  expect(await master.ended(executor)).toMatchObject({ state: ChildState.KILLED, exitCode: 143 });
  expect(await linesOf('app-1/0/stdout')).toEqual(['ran']);

  const supervised = master.script('driver-3', 'test -e ran && exit 0; touch ran; exit 1', {
    supervise: true,
  });
  expect(await master.ended(supervised)).toMatchObject({ exitCode: 0, restarts: 1 });
  const capped = master.script('driver-4', 'exit 3', { supervise: true, maxRestarts: 1 });
  expect(await master.ended(capped)).toMatchObject({ exitCode: 3, restarts: 1 });
});

test('no descendant outlives its child, however that ends', async () => {
  const { cluster, master, worker, linesOf } = await workerRig({
    'spark.worker.driverTerminateTimeout': 200,
  });
  const spawnEscapees = 'sleep 600 & echo $!; (setsid sleep 600 & echo $!)';
  // With no mark to go by, it is found by its process group.
  const unmarked = '(env -i sleep 600 & echo $!)';
  const start = async (name: string, script: string, count: number) => {
    const id = master.script(name, `${script}; exec sleep 600`);
    const { pid } = await master.running(id);
    return { id, pid, escapees: (await linesOf(`${name}/stdout`, count)).map(Number) };
  };

  const stubborn = await start('stubborn', `trap '' TERM; ${spawnEscapees}; ${unmarked}`, 3);
  expect(stubborn.escapees.map(isAlive)).toEqual([true, true, true]);
  master.send({ $case: 'kill', value: stubborn.id });
  expect(await master.ended(stubborn.id)).toMatchObject({
    state: ChildState.KILLED,
    exitCode: 137,
  });
  expect(stubborn.escapees.filter(isAlive)).toEqual([]);

  const unkept = await start('unkept', spawnEscapees, 2);
  process.kill(cluster.pids(/unkept~driver\/keeper$/)[0]!, 'SIGKILL');
  expect(await master.ended(unkept.id)).toMatchObject({ exitCode: 137 });
  expect([unkept.pid, ...unkept.escapees].filter(isAlive)).toEqual([]);

  const alone = await start('alone', `${spawnEscapees}; ${unmarked}`, 3);
  await worker.stop('SIGKILL');
  process.kill(-alone.pid, 'SIGKILL');
  await until(
    'all is gone, with no worker',
    () => !alone.escapees.some(isAlive) && cluster.pids().length === 0,
  );
});

test('without Perl and setsid, descendants are still found', async () => {
  const bin = scratchFolder();
  for (const name of ['sh', 'flock', 'grep', 'cut', 'sleep'])
    symlinkSync(findProgram(name, process.env.PATH)!, join(bin, name));
  const { master, linesOf } = await workerRig({}, { env: { PATH: bin } });
  const setsid = findProgram('setsid', process.env.PATH);
  const id = master.script('driver-1', `(${setsid} sleep 600 & echo $!); sleep 600 & echo $!`);
  expect((await master.ended(id)).exitCode).toBe(0);
  expect((await linesOf('driver-1/stdout', 2)).map(Number).filter(isAlive)).toEqual([]);
});

test('tells a bad launch from a broken worker', async () => {
  const { cluster, master, workDir } = await workerRig();
  const problemOf = async (id) => {
    const { state, problem } = await master.ended(id);
    expect(state).toBe(ChildState.LAUNCH_FAILED);
    return problem!;
  };
  const kind = { $case: 'command', value: { arguments: ['no-such-program'] } } as const;
  const digest = master.hold('data');
  master.artifacts.set('0'.repeat(64), Buffer.from('damaged'));
  writeFileSync(join(workDir, 'notes'), '');
  const bad = [
    [master.script('notes', 'true'), /A file lies where/],
    [master.launch({ id: { ownerId: 'd1' }, launch: { kind } }), /no-such-program/],
    [master.launch({ id: { ownerId: 'd2' } }), /kind of launch/],
    [master.script('../outside', 'true'), /cannot name a folder/],
    [master.script({ ownerId: '.hearth', executorId: 0 }, 'true'), /cannot name a folder/],
    [
      master.script('d3', 'true', { launch: { artifacts: [{ digest, name: '../../outside' }] } }),
      /cannot be named/,
    ],
    [
      master.script('d4', 'true', {
        launch: { artifacts: [{ digest, name: 'a', unpackInto: '..' }] },
      }),
      /cannot be named/,
    ],
    [
      master.script('d5', 'true', {
        launch: { artifacts: [{ digest: '0'.repeat(64), name: 'a' }] },
      }),
      /SHA-256/,
    ],
    [master.script('d6', 'true', { launch: { environment: { A: '\0' } } }), /NUL/],
  ] as const;
  for (const [id, message] of bad)
    expect(await problemOf(id)).toEqual({
      kind: ProblemKind.BAD_LAUNCH,
      message: expect.stringMatching(message),
    });
  expect(readdirSync(cluster.folder)).not.toContain('outside');
  await expect(master.readLog({ ownerId: '..' })).rejects.toThrow(/cannot name a folder/);

  renameSync(workDir, `${workDir}.moved`);
  writeFileSync(workDir, '');
  expect(await problemOf(master.script('d7', 'true'))).toMatchObject({
    kind: ProblemKind.WORKER_BROKEN,
    message: expect.stringContaining(workDir),
  });
});

test('fetches artifacts, and cleans up after executors and applications', async () => {
  const { cluster, master, workDir, linesOf } = await workerRig({
    'spark.worker.cleanup.interval': 1,
    'spark.worker.cleanup.appDataTtl': 0,
  });
  cluster.write('packed/data.txt', 'unpacked\n');
  const archive = join(cluster.folder, 'env.tgz');
  await createTar({ file: archive, gzip: true, cwd: join(cluster.folder, 'packed') }, ['.']);
  const script = `#!/bin/sh
    cat env.tgz/data.txt; cd "$SPARK_EXECUTOR_DIRS"; mkdir -p blocks/0c
    touch blocks/0c/shuffle_0_0_0.data blocks/0c/temp_local_1 job.jar; pwd`;
  const artifacts = [
    { digest: master.hold(script), name: 'run.sh', executable: true },
    { digest: master.hold(readFileSync(archive)), name: 'env.tgz', unpackInto: 'env.tgz' },
  ];
  const kind = { $case: 'command', value: { arguments: ['run.sh'] } } as const;
  const id = master.launch({
    id: { ownerId: 'app-1', executorId: 0 },
    launch: { kind, artifacts },
  });
  expect((await master.ended(id)).exitCode).toBe(0);
  const [unpacked, scratch] = await linesOf('app-1/0/stdout', 2);
  expect(unpacked).toBe('unpacked');
  expect(readdirSync(scratch!, { recursive: true })).toEqual([
    'blocks',
    'blocks/0c',
    'blocks/0c/shuffle_0_0_0.data',
  ]);

  master.send({ $case: 'acknowledge', value: id });
  master.send({ $case: 'applicationEnded', value: 'app-1' });
  await until(
    'its scratch folder is gone',
    () => readdirSync(join(scratch!, '../..')).length === 0,
  );
  await until('its logs are swept', () => !existsSync(join(workDir, 'app-1')));
});
