import { cpSync, lstatSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Settings } from '../../common/config/settings.js';
import { ChildState } from '../../proto/gen/hearth/v1/child.js';
import { WorkerRecord } from '../../proto/gen/hearth/v1/worker_record.js';
import { scratchFolder } from '../../tests/support/scratch.js';
import { silentLogger } from '../../tests/support/silent-logger.js';
import { Keeper } from '../children/keeper.js';
import { identify } from './identity.js';
import { StateFolder } from './state-folder.js';

const claim = (workDir: string, instance = '0/8081', host = '127.0.0.1') =>
  StateFolder.claim(workDir, { host, instance }, silentLogger);

function openFixture(format = 1) {
  const workDir = scratchFolder();
  const fixture = new URL(`testing/format-${format}`, import.meta.url);
  cpSync(fixture, join(workDir, '.hearth/127.0.0.1-1'), { recursive: true });
  return claim(workDir);
}

// Every later release must pass this with the fixture as it is.
test('opens format 1', async () => {
  const state = await openFixture();
  expect(state.readWorker()).toEqual({
    formatVersion: 1,
    workerId: 'worker-20250101110000-127.0.0.1-7078',
    port: 7078,
    instance: '7078/8081',
    scratchName: 'hearth-fixture',
    highestEpoch: 5,
    draining: true,
    drainDeadlineAtMs: 1735736400000,
  });
  const id = { ownerId: 'app-20250101120000-0003', executorId: 2 };
  const [child] = state.readChildren();
  expect(child).toMatchObject({
    spec: { id, launch: { kind: { value: { arguments: ['sleep', '60'] } } } },
    report: { id, state: ChildState.RUNNING, resources: { custom: [{ addresses: ['0'] }] } },
    keeper: { pid: 4242, startTime: '123456', bootId: 'an-earlier-boot' },
    stoppingAs: ChildState.KILLED,
    restartDelayMs: 2000,
    stderrOffset: 90,
  });
  const keeper = Keeper.adopt(child!.keeper!, {
    stateFolder: state.childFolder(id),
    mark: child!.mark,
  });
  expect([keeper.childPid, await keeper.ended]).toEqual([4243, { type: 'exited', code: 143 }]);
});

test("opens format 2, of a user's child", async () => {
  expect((await openFixture(2)).readChildren()).toMatchObject([
    { spec: { user: 'ann', supervise: true, owner: { secretGeneration: '0123456789abcdef' } } },
  ]);
});

test('refuses a later format, and passes over a damaged record', async () => {
  const state = await openFixture();
  state.writeWorker(WorkerRecord.create({ formatVersion: 2 }));
  expect(() => state.readWorker()).toThrow(/has format 2.*--work-dir/);
  const folder = state.childFolder(state.readChildren()[0]!.spec!.id!);
  writeFileSync(join(folder, 'record.pb'), Buffer.from([0xff, 0xff]));
  expect(state.readChildren()).toEqual([]);
});

test('refuses to go on without records that it cannot read, and keeps them', async () => {
  const state = await openFixture();
  const record = join(state.childFolder(state.readChildren()[0]!.spec!.id!), 'record.pb');
  rmSync(record);
  symlinkSync(record, record);
  expect(() => state.readChildren()).toThrow(/Cannot read the worker's records: ELOOP/);
  expect(lstatSync(record).isSymbolicLink()).toBe(true);
});

test.each([
  ['with', process.env.PATH],
  ['without', '/no/flock/here'],
])('%s file locks, each live worker has its own folder, and gets it again', async (_, path) => {
  vi.stubEnv('PATH', path);
  onTestFinished(() => void vi.unstubAllEnvs());
  const workDir = scratchFolder();
  const [first, second] = [await claim(workDir), await claim(workDir, '0/8082')];
  first.writeWorker(WorkerRecord.create({ formatVersion: 1, instance: '0/8081' }));
  second.writeWorker(WorkerRecord.create({ formatVersion: 1, instance: '0/8082' }));
  expect(second.path).not.toBe(first.path);
  first.release();
  second.release();
  expect((await claim(workDir, '0/8081', '127.0.0.2')).readWorker()).toBeUndefined();
  expect((await claim(workDir, '0/8082')).path).toBe(second.path);
  expect((await claim(workDir, '0/9999')).path).toBe(first.path);
});

test('names the remedy for an unusable work dir', async () => {
  const file = join(scratchFolder(), 'file');
  writeFileSync(file, '');
  await expect(claim(file)).rejects.toThrow(/Cannot use the work dir.*--work-dir/);
});

test.each([
  [{}, /^worker-\d{14}-node1-80$/],
  [{ 'spark.worker.idPattern': 'w-%2$s-%3$05d' }, /^w-node1-00080$/],
])('makes an id from %j', (settings, expected) => {
  const address = { host: 'node1', port: 80, instance: '' };
  expect(identify(undefined, address, Settings.of(settings)).workerId).toMatch(expected);
});
