// Real keepers, and a shell script in the place of Java. The differential test has the real JVM.
import {
  chmodSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished, vi } from 'vitest';
import { Settings } from '../../common/config/settings.js';
import { ChildReport, ChildSpec, ChildState } from '../../proto/gen/hearth/v1/child.js';
import { SparkInstallation } from '../../proto/gen/hearth/v1/resources.js';
import type { ChildRecord } from '../../proto/gen/hearth/v1/worker_record.js';
import { isAlive, signalIfAlive } from '../../tests/support/processes.js';
import { scratchFolder } from '../../tests/support/scratch.js';
import { silentLogger } from '../../tests/support/silent-logger.js';
import { until } from '../../tests/support/until.js';
import { Keeper } from '../children/keeper.js';
import { Installations } from '../jvm/installations.js';
import type { Limits } from '../limits/limits.js';
import { START_DELAY_MS } from './demand.js';
import { EXECUTOR_CLASS } from './shape.js';
import { Spare } from './spare.js';
import { Spares } from './spares.js';

const JAVA = `#!/bin/sh
[ "$ACT" = fail ] && echo 'error no such luck' >&5 && exit 1
rm Spare.java
[ "$ACT" = work ] && until read -r stat </proc/$$/stat && set -- $stat && shift 13 && [ $(($1 + $2)) -gt 4 ]; do :; done
echo 'a warning' >&2
echo ready >&5
orders=$(cat <&5)
[ "$orders" ] || exit 1
[ "$ACT" = refuse ] && echo 'error a jar has changed' >&5 && exit 1
echo "$orders" >orders
echo taken >&5
until [ -e end ] || [ ! -e orders ]; do sleep 0.02; done
exit 7
`;

async function rig(limits?: Limits) {
  vi.useFakeTimers({ toFake: ['Date', 'setInterval', 'clearInterval'] });
  onTestFinished(() => void vi.useRealTimers());
  const workDir = realpathSync(scratchFolder());
  const folderAt = (...names: string[]) => {
    mkdirSync(join(workDir, ...names), { recursive: true });
    return join(workDir, ...names);
  };
  const java = join(workDir, 'java');
  writeFileSync(java, JAVA);
  chmodSync(java, 0o755);
  writeFileSync(join(folderAt('spark/jars'), 'a.jar'), '');
  const lines: string[] = [];
  const note = (...parts: unknown[]) => void lines.push(JSON.stringify(parts));
  const children: { spec: ChildSpec; report: ChildReport }[] = [];
  const startSpares = async () => {
    const spares = new Spares({
      settings: Settings.of({}),
      log: Object.assign(Object.create(silentLogger), { info: note, warn: note }),
      workDir,
      state: { path: folderAt('state'), leasePath: join(workDir, 'lease') },
      capacity: { memoryMib: 1024 },
      limits,
      installations: new Installations([
        SparkInstallation.create({ home: join(workDir, 'spark'), version: '4.1.1' }),
      ]),
      redactor: { text: (text) => text },
    });
    await spares.start({ children: () => children, takesWork: () => true });
    onTestFinished(() => spares.stop());
    return spares;
  };
  const spares = await startSpares();
  const said = (pattern: RegExp) =>
    until(`the log has ${pattern}`, () => lines.map((line) => pattern.exec(line)).find(Boolean));

  let count = 0;
  const launch = async ({ memoryMib = 512, act = '' } = {}) => {
    const id = { ownerId: `app-${count++}`, executorId: 0 };
    const kind = { $case: 'sparkExecutor', value: {} } as const;
    const spec = ChildSpec.create({ id, resources: { memoryMib }, launch: { kind } });
    children.push({ spec, report: ChildReport.create({ state: ChildState.LAUNCHING }) });
    vi.advanceTimersByTime(1000);
    const [folder, stateFolder] = [folderAt(id.ownerId, '0'), folderAt('state', id.ownerId)];
    writeFileSync(join(folder, '.resources.json'), '[]');
    const record: Partial<ChildRecord> = {};
    const keeper = await spares.take({
      spec,
      folder,
      stateFolder,
      account: undefined,
      plan: {
        command: [java, '-cp', '/jars/*', `-Xmx${memoryMib}M`, EXECUTOR_CLASS, id.ownerId],
        environment: { ACT: act, _SPARK_AUTH_SECRET: `secret-of-${id.ownerId}` },
      },
      preambleOf: () => 'Command\n',
      putOnRecord: (run) => Object.assign(record, run),
    });
    return { keeper, folder, stateFolder, record };
  };
  /** Ends every child, and lets the delay pass. */
  const idle = () => {
    children.length = 0;
    vi.advanceTimersByTime(START_DELAY_MS + 1000);
  };
  const sparePid = async () => {
    lines.length = 0;
    idle();
    return Number((await said(/"sparePid":(\d+).*is ready/))[1]);
  };
  const leftovers = () =>
    ['.hearth-spares', 'state/spares'].flatMap((name) => readdirSync(join(workDir, name)));
  return { launch, idle, sparePid, said, lines, children, startSpares, leftovers };
}

it('hands a spare over once, even to an executor that needs all the memory', async () => {
  const { launch, sparePid, said, leftovers } = await rig();
  expect((await launch({ memoryMib: 1024 })).keeper).toBeUndefined();
  await said(/starts cold, as no launch like it/);
  const pid = await sparePid();
  expect(readFileSync(`/proc/${pid}/environ`, 'utf8')).not.toContain('secret-of');

  const { keeper, folder, stateFolder, record } = await launch({ memoryMib: 1024 });
  expect(keeper!.childPid).toBe(pid);
  expect(realpathSync(`/proc/${pid}/cwd`)).toBe(folder);
  expect(readdirSync(folder)).toEqual(['.resources.json', 'orders', 'stderr', 'stdout']);
  expect(readFileSync(join(folder, 'orders'), 'utf8')).toMatch(
    /secret-of-app-1[^]*Command\\u000aa warning/,
  );
  expect((await launch({ memoryMib: 1024 })).keeper).toBeUndefined();

  const adopted = Keeper.adopt(record.keeper!, { stateFolder, mark: record.mark! });
  writeFileSync(join(folder, 'end'), '');
  expect(await adopted.ended).toEqual({ type: 'exited', code: 7 });
  await until('the links are gone', () => leftovers().length === 0);
  expect(readdirSync(folder)).toContain('stderr');
});

it('gives a spare up only when other work needs its memory', async () => {
  const { launch, sparePid, said, lines, leftovers } = await rig();
  await launch();
  await launch();
  const pid = await sparePid();
  await launch({ memoryMib: 200, act: 'names app-2' });
  expect(lines.join()).not.toContain('ending a spare');
  await launch({ memoryMib: 800 });
  await said(/ending a spare, as there is no room/);
  await until('it is gone', () => !isAlive(pid) && leftovers().length === 0);
});

it('leaves clean folders for a cold start if the spare refuses', async () => {
  const { launch, sparePid, said } = await rig();
  await launch({ act: 'refuse' });
  const pid = await sparePid();
  const { keeper, folder, stateFolder } = await launch({ act: 'refuse' });
  expect([keeper, isAlive(pid)]).toEqual([undefined, false]);
  expect(readdirSync(folder)).toEqual(['.resources.json', 'stderr', 'stdout']);
  expect(readFileSync(join(folder, 'stderr'), 'utf8')).toBe('');
  expect(readdirSync(stateFolder)).not.toContain('times');
  await said(/starts cold, as its spare gave up: a jar has changed/);
});

it('puts the CPU time of the rehearsal on record', async () => {
  const { launch, sparePid } = await rig();
  await launch({ act: 'work' });
  await sparePid();
  const { keeper, folder, record } = await launch({ act: 'work' });
  writeFileSync(join(folder, 'end'), '');
  await keeper!.ended;
  expect(record.rehearsalCpuMs).toBeGreaterThanOrEqual(50);
});

it('passes over a dead spare that is still being cleared away', async () => {
  let finishRemoval: (() => void) | undefined;
  const remove = () => new Promise<void>((resolve) => (finishRemoval = resolve));
  const limits = { create: () => ({ folders: [], remove }) } as unknown as Limits;
  const { launch, sparePid, said } = await rig(limits);
  await launch();
  signalIfAlive(await sparePid(), 'SIGKILL');
  await until('its cgroup is being removed', () => finishRemoval !== undefined);
  const launched = launch();
  finishRemoval!();
  const { keeper, folder } = await launched;
  expect([keeper, readdirSync(folder)]).toEqual([undefined, ['.resources.json']]);
  await said(/a spare failed/);
});

it('starts no spare that it would end a second later, while a child fetches its files', async () => {
  const { launch, sparePid, said, lines, children, leftovers } = await rig();
  const resident = vi.spyOn(Spare.prototype, 'residentMib').mockImplementation(function (
    this: Spare,
  ) {
    return this.shape.jvm.includes('-Xmx2M') ? 900 : 1;
  });
  onTestFinished(() => resident.mockRestore());
  await launch({ memoryMib: 1 });
  await sparePid();
  await launch({ memoryMib: 2 });
  await sparePid();
  await launch({ memoryMib: 500, act: 'names app-2' });
  await said(/ending a spare/);
  await until('it is gone', () => leftovers().length === 0);
  lines.length = 0;
  const [{ spec, report }] = children.splice(0);
  children.push({ spec: { ...spec, id: { ownerId: 'fetching' } }, report });
  vi.advanceTimersByTime(3000);
  expect([lines, leftovers()]).toEqual([[], []]);
});

it('says why a rehearsal failed', async () => {
  const { launch, idle, said } = await rig();
  await launch({ act: 'fail' });
  idle();
  await said(/a spare failed.*no such luck/);
  await launch({ act: 'fail' });
  await said(/starts cold, as its last spare failed: no such luck/);
});

it("ends an earlier worker's frozen spare, but not an executor that was a spare", async () => {
  const { launch, sparePid, startSpares, leftovers } = await rig();
  await launch();
  const executorPid = await sparePid();
  const { keeper, folder, record } = await launch();
  const frozenPid = await sparePid();
  signalIfAlive(frozenPid, 'SIGSTOP');
  await startSpares();
  await until('it is gone', () => !isAlive(frozenPid));
  expect(isAlive(executorPid)).toBe(true);
  expect(leftovers()).toEqual([record.mark, record.mark]);
  rmSync(join(folder, 'orders'));
  await keeper!.ended;
});
