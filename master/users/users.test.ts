import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { UserError } from '../../common/errors.js';
import { provenKey } from '../../common/security/caller.js';
import { readUserSecret } from '../../common/security/user-secret.js';
import { ApplicationState } from '../../proto/gen/hearth/v1/application.js';
import { DriverState } from '../../proto/gen/hearth/v1/cluster.js';
import { RecordEnvelope } from '../../proto/gen/hearth/v1/master_state.js';
import { StoredUser } from '../../proto/gen/hearth/v1/user.js';
import { until } from '../../tests/support/until.js';
import { ScriptedBackend, startService } from '../testing/rig.js';
import { USER_FORMAT_VERSION } from './registry.js';
import { ADMIN, byToken, masterWithUsers } from './testing/rig.js';

/** Never regenerate it: add a file for each new format. */
function fixture() {
  const text = readFileSync(new URL('testing/users-v1.json', import.meta.url), 'utf8');
  const entries = Object.entries<string>(JSON.parse(text));
  return new ScriptedBackend(
    new Map(entries.map(([key, value]) => [key, Buffer.from(value, 'base64')])),
  );
}

const plain = (name: string) => ({ name, account: '', gateway: false });

describe('stored users', () => {
  it('of format 1 still open, with work that holds a replaced secret', async () => {
    const { master, join } = await masterWithUsers(fixture());
    expect(await master.users.list()).toMatchObject([
      { name: 'Ann', account: 'ann-batch', gateway: false, generation: '60c69b90c713181a' },
      { name: 'livy', account: '', gateway: true },
    ]);
    expect((await master.users.roster())!.isRemoved('leaver')).toBe(true);
    expect(await join().launchOf(master.status().drivers[0]!.id)).toMatchObject({
      user: 'Ann',
      owner: { secretGeneration: '8915d27196e0ac2e', account: 'ann-batch' },
    });
  });

  it('stop the master if they are damaged, or of a newer format', async () => {
    const stored = fixture().records.get('user/ann')!;
    const newer = { ...StoredUser.decode(stored), formatVersion: USER_FORMAT_VERSION + 1 };
    for (const [key, bytes, refusal] of [
      ['user/ann', stored.subarray(0, 9), 'is damaged'],
      ['user/bob', stored, 'is damaged'],
      ['user/ann', StoredUser.encode(newer).finish(), 'Run the newer Hearth'],
    ] as const) {
      const backend = fixture();
      backend.records.set(key, bytes);
      await expect(masterWithUsers(backend)).rejects.toThrow(refusal);
    }
  });

  it('hold no secret, and shut out a master that knows no users until the last has gone', async () => {
    const { master, backend, submit, register } = await masterWithUsers();
    const newerRecords = () =>
      [...backend.records].flatMap(([key, bytes]) =>
        key.startsWith('state/') && RecordEnvelope.decode(bytes).formatVersion > 1
          ? key.split('/')[1]
          : [],
      );
    await submit(byToken('ann'));
    expect(newerRecords()).toEqual([]);
    const secret = await master.users.add(plain('bob'));
    expect(newerRecords()).toEqual(['cluster']);
    await submit(byToken('bob'));
    await register(byToken('bob'));
    expect(newerRecords().sort()).toEqual(['application', 'cluster', 'driver']);
    expect(Buffer.concat([...backend.records.values()]).includes(secret.slice(-20))).toBe(false);
    await master.users.remove('bob');
    expect(newerRecords()).toEqual([]);
  });
});

describe('managing users', () => {
  it('needs a secret, a store and the leader', async () => {
    const open = await startService();
    await expect(open.master.users.add(plain('ann'))).rejects.toThrow('spark.authenticate=true');
    const forgetful = await masterWithUsers(
      Object.assign(new ScriptedBackend(), { durable: false }),
    );
    await expect(forgetful.add('ann')).rejects.toThrow('spark.deploy.recoveryMode');
    const { master, backend, add } = await masterWithUsers();
    const ann = await add('ann');
    backend.candidate.deposed();
    await expect(add('bob')).rejects.toThrow('standby');
    expect(await master.users.lapseOf(provenKey(ann)!)).toMatchObject({ kind: 'unavailable' });
  });

  it('refuses bad names, twins and root', async () => {
    const { master, add } = await masterWithUsers();
    await add('ann@EXAMPLE.COM');
    for (const name of ['', '-ann', 'a/b', 'a b', 'ann\n', 'é', 'a'.repeat(65)])
      await expect(add(name)).rejects.toThrow("A user's name must");
    await expect(add('Ann@example.com')).rejects.toThrow('already a user ann@EXAMPLE.COM');
    await expect(add('bob', { account: 'root' })).rejects.toThrow('never runs as root');
    await expect(add('bob', { account: '../x' })).rejects.toThrow("An account's name must");
    await expect(master.users.rotate('bob')).rejects.toMatchObject({ kind: 'not-found' });
    const both = await Promise.allSettled([add('carol'), add('carol')]);
    expect(both.map(({ status }) => status)).toEqual(['fulfilled', 'rejected']);
  });

  it('changes nothing that the store refused', async () => {
    const { master, backend, add } = await masterWithUsers();
    const ann = await add('ann');
    backend.beforeWrite = (changes) => {
      if (changes[0]!.key.startsWith('user/')) throw new UserError('It is full.', 'too-large');
    };
    await expect(master.users.rotate('ann')).rejects.toThrow('full');
    await expect(master.users.remove('ann')).rejects.toThrow('full');
    expect(await master.users.lapseOf(provenKey(ann)!)).toBeUndefined();
  });

  it('keeps the secret and the other field in an update', async () => {
    const { master, add } = await masterWithUsers();
    const { generation } = await add('livy', { account: 'service', gateway: true });
    expect(await master.users.update({ name: 'livy', gateway: false })).toMatchObject({
      account: 'service',
      gateway: false,
      generation,
    });
  });
});

describe('a rotation', () => {
  it('lets the old secret serve the work that has it, and nothing else', async () => {
    const { master, add, submit, register, open, join } = await masterWithUsers();
    const old = await add('ann');
    const driverId = await submit(old);
    const applicationId = await register(old, {}, { token: 'kept' });
    const attached = open(old);
    await master.users.rotate('ann');

    await expect(submit(old)).rejects.toThrow('was replaced');
    await expect(register(old)).rejects.toThrow('was replaced');
    await expect(register(old, { driverId: await submit(byToken('ann')) })).rejects.toThrow(
      'was replaced',
    );
    await expect(register(old, {}, { applicationId: 'app-made-up' })).rejects.toThrow(
      'app-made-up',
    );
    expect(await register(old, {}, { token: 'kept', applicationId })).toBe(applicationId);
    attached.stream.say(attached.registration);
    await until('it has its receipt', () => attached.stream.kinds.lastIndexOf('accepted') > 0);
    const worker = join();
    for (const id of [driverId, applicationId, await register(old, { driverId })])
      expect((await worker.launchOf(id)).owner.secretGeneration).toBe(old.generation);
  });

  it('ends the old secret with the last work that has it', async () => {
    const { master, add, submit, register } = await masterWithUsers();
    const old = await add('ann');
    const id = await submit(old);
    const fresh = readUserSecret(await master.users.rotate('ann'));
    expect(await master.users.keys()).toEqual([[provenKey(old)], [fresh]]);
    expect(master.users.isInUse(provenKey(old)!)).toBe(true);
    await master.kill(id);
    expect(master.users.isInUse(provenKey(old)!)).toBe(false);
    await expect(register(old, { driverId: id })).rejects.toThrow('has ended');
  });
});

describe('a removal', () => {
  it("kills the user's work, and refuses their secret and tokens", async () => {
    const { master, add, submit, register } = await masterWithUsers();
    const [ann, bob, livy] = [
      await add('ann'),
      await add('bob'),
      await add('livy', { gateway: true }),
    ];
    const doomed = [await submit(ann), await submit(livy, { user: 'ann' }), await register(ann)];
    const forCarol = await register(livy, { user: 'carol' });
    await submit(bob);
    await submit(ADMIN, { user: 'ann' });
    expect(await master.users.remove('ann')).toEqual(doomed);
    expect(master.application(doomed[2]!)!.info!.state).toBe(ApplicationState.KILLED);
    for (const [caller, user] of [
      [ann, ''],
      [byToken('ann'), ''],
      [livy, 'ann'],
    ] as const) {
      await expect(submit(caller, { user })).rejects.toThrow('ann was removed');
      await expect(register(caller, { user })).rejects.toThrow('ann was removed');
    }
    expect(await master.users.remove('livy')).toEqual([forCarol]);
    await add('ann');
    await expect(submit(ann)).rejects.toMatchObject({ kind: 'unauthenticated' });
  });

  it('is finished by the next leader if the kills were never stored', async () => {
    const { master, backend, add, submit } = await masterWithUsers();
    const ann = await add('ann');
    const id = await submit(ann);
    const before = new Map(backend.records);
    await master.users.remove('ann');
    before.set('user/ann', backend.records.get('user/ann')!);
    const next = await masterWithUsers(new ScriptedBackend(before));
    await until('it is killed', () => next.master.driver(id)!.state === DriverState.KILLED);
    expect(next.master.users.isInUse(provenKey(ann)!)).toBe(false);
  });
});
