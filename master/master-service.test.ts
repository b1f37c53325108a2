import { describe, expect, it } from 'vitest';
import { UserError } from '../common/errors.js';
import { MasterState } from '../proto/gen/hearth/v1/cluster.js';
import { until } from '../tests/support/until.js';
import type { MasterApi } from './master-api.js';
import {
  applicationRegistration,
  driverDescription,
  ScriptedBackend,
  ScriptedStream,
  startService,
  workerRegistration,
} from './testing/rig.js';

const HEARTBEAT = { kind: { $case: 'heartbeat', value: { usage: [], hasShuffleService: false } } };

function open(master: MasterApi, role: 'attachWorker' | 'attachApplication') {
  const stream = new ScriptedStream();
  master[role](stream);
  return stream;
}

async function withWorker() {
  const { master, backend } = await startService();
  const worker = open(master, 'attachWorker').say(workerRegistration());
  await until('the worker is accepted', () => worker.sent.length > 0);
  return { master, backend, worker };
}

describe('the master and its store', () => {
  it('holds replies and commands, but not heartbeats, until their write is durable', async () => {
    const { master, backend, worker } = await withWorker();
    const release = backend.holdWrites();
    let id: string | undefined;
    void master.submitDriver(driverDescription()).then((given) => (id = given));
    await until('the driver is placed', () => master.totals().coresUsed === 1);
    worker.say(HEARTBEAT);
    expect([id, worker.kinds]).toEqual([undefined, ['accepted', 'heartbeatReply']]);
    release();
    await until('the launch goes out', () => worker.kinds.includes('launch'));
    expect(backend.records.has(`state/driver/${id}`)).toBe(true);
  });

  it.each(['a driver', 'an application'])(
    'gives %s a new id after each restart, though it has no store',
    async (kind) => {
      const firstId = async () => {
        const backend = Object.assign(new ScriptedBackend(), { durable: false });
        const { master } = await startService(backend);
        if (kind === 'a driver') return master.submitDriver(driverDescription());
        const driver = open(master, 'attachApplication');
        await until('the master listens', () => driver.isHeard);
        return driver.say(applicationRegistration()).sent[0].kind.value.applicationId;
      };
      expect(await firstId()).not.toBe(await firstId());
    },
  );

  it('commits what arrives together in one write', async () => {
    const { master, backend } = await startService();
    await Promise.all(Array.from({ length: 100 }, () => master.submitDriver(driverDescription())));
    expect(backend.batches.map((batch) => batch.length)).toEqual([101]);
  });

  it('refuses what a full disk cannot take, keeps the rest, and goes on when there is room', async () => {
    const { master, backend, worker } = await withWorker();
    const kept = await master.submitDriver(
      driverDescription({ resources: { cores: 9, memoryMib: 1 } }),
    );
    backend.beforeWrite = () => Promise.reject(new UserError('The disk is full.', 'too-large'));
    await expect(master.submitDriver(driverDescription())).rejects.toThrow('The disk is full.');
    await until('the stored state is back', () => master.driver(kept));
    expect(master.status().drivers).toHaveLength(1);
    await expect(master.kill(kept)).rejects.toThrow('could not store');
    expect(worker.kinds).not.toContain('launch');

    backend.beforeWrite = () => {};
    const later = await until('a submission is taken', () =>
      master.submitDriver(driverDescription()),
    );
    expect(master.status().drivers.map(({ id }) => id)).toEqual([kept, later]);
  });

  it('when deposed, sends nothing more, points to the leader, and can lead again', async () => {
    const { master, backend, worker } = await withWorker();
    const states: MasterState[] = [];
    master.onStateChange(() => states.push(master.info().state));
    const release = backend.holdWrites();
    const submission = master.submitDriver(driverDescription());
    await until('the driver is placed', () => master.totals().coresUsed === 1);
    backend.leader = 'spark://there:7077';
    backend.candidate.deposed();
    release();
    await expect(submission).rejects.toMatchObject({ kind: 'unavailable' });
    await expect(master.kill('x')).rejects.toThrow('The leader is spark://there:7077');
    expect(worker.kinds).toEqual(['accepted']);
    expect(open(master, 'attachApplication').sent[0].kind.value).toEqual({
      leaderUrl: backend.leader,
    });

    backend.elect();
    const early = open(master, 'attachWorker');
    await master.loaded();
    early.say(workerRegistration());
    await until('the worker is accepted', () => early.sent.length > 0);
    expect(early.sent[0].epoch).toBeGreaterThan(worker.sent[0].epoch);
    expect(states).toEqual([MasterState.STANDBY, MasterState.RECOVERING, MasterState.ALIVE]);
  });

  it("relays a log, and says so when the log's worker goes away", async () => {
    const { master, worker } = await withWorker();
    const ownerId = await master.submitDriver(driverDescription());
    await until('the launch goes out', () => worker.kinds.includes('launch'));
    const query = { child: { ownerId }, stream: 'stdout', maxBytes: 10 };
    const [answered, dropped] = [master.readLog(query), master.readLog(query)];
    const { requestId } = worker.sent.find(({ kind }) => kind.$case === 'readLog').kind.value;
    const chunk = { data: Buffer.from('hello') };
    worker.say({ kind: { $case: 'logReply', value: { requestId, chunk, error: '' } } }).close();
    await expect(dropped).rejects.toThrow('not connected');
    expect(await answered).toEqual(chunk);
    await expect(master.readLog({ ...query, stream: '../x' })).rejects.toThrow(
      '"stdout" or "stderr"',
    );
  });
});

describe("the cluster's Sparks", () => {
  it('are those of the workers that it has now, though it still knows the earlier ones', async () => {
    const { master } = await startService();
    const join = (...installations: object[]) =>
      open(master, 'attachWorker').say(workerRegistration({ installations }));
    join({ version: '3.5.9', isDefault: true }, { version: '4.3.0' });
    join({ version: '3.5.10' }, { version: '4.3.0', isDefault: true });
    expect(master.installations()).toMatchObject([
      { version: '4.3.0', isDefault: true },
      { version: '3.5.10', isDefault: false },
    ]);
    expect(master.knownInstallations()).toHaveLength(3);
  });
});

describe('what peers send', () => {
  it.each([
    [{ id: '../x' }, 'worker.id'],
    [{ host: '<b>' }, 'worker.host'],
    [{ port: 70_000 }, 'worker.port'],
    [{ webUiUrl: 'javascript:1' }, 'web_ui_url'],
    [{ capacity: undefined }, 'worker.capacity'],
    [{ capacity: { cores: 1e6 } }, 'capacity.cores'],
    [{ capacity: { custom: [{ name: 'gpu', addresses: ['0', '0'] }] } }, 'distinct'],
    [{ installations: [{ version: 'a/b' }] }, 'installation.version'],
  ])('a worker with %j is refused', async (fields, message) => {
    const { master } = await startService();
    const worker = open(master, 'attachWorker').say(workerRegistration(fields));
    expect(worker.sent[0].kind).toEqual({
      $case: 'refused',
      value: { message: expect.stringContaining(message) },
    });
    expect(master.status().workers).toEqual([]);
  });

  it.each([
    ['no memory', { executor: { memoryMib: 0 } }, 'memory_mib'],
    ['half a core', { executor: { memoryMib: 1, cores: 0.5 } }, 'whole number'],
    ['no launch', { launch: undefined }, 'launch'],
    ['a cap of 0', { maxCores: 0 }, 'spark.cores.max'],
    ['a weight that is no number', { weight: NaN }, 'weight'],
    ['a script for a link', { uiUrl: 'javascript:1' }, 'ui_url'],
    ['min above max', { allocation: { minExecutors: 2, maxExecutors: 1 } }, 'min_executors'],
    ['too much state', { gatewayState: Buffer.alloc(600_000) }, 'the limit is 512 KiB'],
  ])('an application with %s is refused', async (_, fields, message) => {
    const { master } = await startService();
    const application = open(master, 'attachApplication').say(applicationRegistration(fields));
    expect(application.ending?.error?.message).toContain(message);
    expect(master.status().applications).toEqual([]);
  });

  it("a driver's file name must be one path segment", async () => {
    const { master } = await startService();
    const driver = driverDescription();
    driver.launch!.artifacts.push({ digest: 'a'.repeat(64), name: '..', unpackInto: '' } as never);
    await expect(master.submitDriver(driver)).rejects.toThrow('one path segment');
  });

  it('names are cut to one short line', async () => {
    const { master } = await startService();
    const id = await master.submitDriver(
      driverDescription({ name: `a\n\x1b[2J${'b'.repeat(900)}` }),
    );
    expect(master.driver(id)!.name).toMatch(/^a {2}\[2Jb{493}…$/);
  });

  it('a stream must open with a registration, in time', async () => {
    const { master } = await startService(undefined, { 'spark.hearth.handshakeTimeout': '20ms' });
    const streams = [
      open(master, 'attachWorker').say(HEARTBEAT),
      open(master, 'attachApplication'),
    ];
    await until('both are closed', () => streams.every((stream) => stream.ending));
    for (const stream of streams) expect(stream.ending!.error!.message).toContain('registration');
  });
});
