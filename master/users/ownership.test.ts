import { describe, expect, it } from 'vitest';
import { until } from '../../tests/support/until.js';
import { ADMIN, byToken, masterWithUsers } from './testing/rig.js';

const FORGED = { secretGeneration: '0000000000000000', account: 'bank', secretUser: 'bob' };

describe.each(['submit', 'register'] as const)('on %s', (how) => {
  async function scene() {
    const rig = await masterWithUsers();
    const worker = rig.join();
    const launched = async (caller, user: string) => {
      const spec = await worker.launchOf(await rig[how](caller, { user, owner: FORGED }));
      return { user: spec.user, ...spec.owner };
    };
    return { ...rig, launched };
  }

  it("a secret or a token names the owner, and the cluster's secret names none", async () => {
    const { add, launched } = await scene();
    expect(await launched(byToken('ann'), 'bob')).toEqual({ user: 'ann' });
    const ann = await add('ann', { account: 'batch' });
    const hers = { user: 'ann', secretGeneration: ann.generation, account: 'batch' };
    expect(await launched(ann, 'bob')).toEqual(hers);
    expect(await launched(byToken('ann'), 'bob')).toEqual(hers);
    expect(await launched(ADMIN, 'ann')).toEqual({ user: 'ann' });
  });

  it("a token's user without a secret gets one that is not in force", async () => {
    const { master, add, launched } = await scene();
    await add('ann');
    const { user, secretGeneration: generation } = await launched(byToken('guest'), 'ann');
    expect([user, generation]).toEqual(['guest', expect.stringMatching(/^[0-9a-f]{16}$/)]);
    expect(await master.users.lapseOf({ user, generation })).toBeDefined();
    await expect(launched(byToken('é'.repeat(65)), '')).rejects.toThrow('at most 128 bytes');
  });

  it("a gateway names the user, and opens only a registered user's account", async () => {
    const { master, add, launched } = await scene();
    const [ann, livy] = [await add('ann'), await add('livy', { gateway: true, account: 'svc' })];
    await add('kyuubi', { gateway: true });
    const spec = await launched(livy, 'ann');
    expect(spec).toMatchObject({ user: 'ann', gateway: 'livy', account: 'ann' });
    if (how === 'register')
      expect(spec).toMatchObject({ secretUser: 'livy', secretGeneration: livy.generation });
    else expect([ann.generation, livy.generation]).not.toContain(spec.secretGeneration);
    for (const user of ['root', 'postgres', 'kyuubi'])
      expect(await launched(livy, user)).toMatchObject({ user, account: 'svc' });
    await master.users.update({ name: 'livy', gateway: false });
    expect((await launched(livy, 'ann')).user).toBe('livy');
  });

  it("a user's rights reach their own proven work, and a gateway's what it submitted", async () => {
    const rig = await scene();
    const [ann, livy] = [await rig.add('ann'), await rig.add('livy', { gateway: true })];
    const ids: string[] = [];
    for (const caller of [ann, livy, ADMIN]) ids.push(await rig[how](caller, { user: 'ann' }));
    const seenBy = (caller) => ids.map((id) => rig.master.ownerOf(id, caller));
    expect(seenBy(ann)).toEqual(['ann', 'ann', '']);
    expect(seenBy({ ...byToken('ann'), isUser: true })).toEqual(['ann', 'ann', '']);
    expect(seenBy(livy)).toEqual(['ann', 'livy', '']);
  });

  it('the proven name chooses the queue', async () => {
    const rig = await masterWithUsers(undefined, { 'spark.hearth.queue.bank.users': 'bob' });
    const [ann, livy] = [await rig.add('ann'), await rig.add('livy', { gateway: true })];
    const wish = { user: 'bob', scheduling: { queue: 'bank' } };
    await expect(rig[how](ann, wish)).rejects.toThrow('The user ann may not submit');
    expect(rig.master.ownerOf(await rig[how](livy, wish))).toBe('bob');
  });

  it("work with a user's secret waits for a worker that would not give it the cluster's", async () => {
    const rig = await masterWithUsers();
    const old = rig.join({ id: 'old', knowsOwners: undefined });
    await old.launchOf(await rig[how](byToken('ann')));
    const id = await rig[how](await rig.add('ann'));
    const info = () => rig.master.driver(id) ?? rig.master.application(id)!.info!;
    await until('it says why it waits', () => info().reason?.code === 'worker-too-old');
    await rig.join({ id: 'new', host: 'other' }).launchOf(id);
    // The worker comes back without the process, and as the earlier release.
    const downgraded = rig.join({ id: 'new', host: 'other', knowsOwners: undefined });
    await rig.join({ id: 'newest', host: 'third' }).launchOf(id);
    const owners = [...old.launches(), ...downgraded.launches()].map((spec) => spec.id.ownerId);
    expect(owners).not.toContain(id);
  });
});

describe("an application that names a driver's id", () => {
  it("is that driver's only if the driver is the caller's own", async () => {
    const { master, add, submit, register } = await masterWithUsers();
    const joins = async (caller, driverId: string) => {
      const { user, driverId: kept } = master.application(
        await register(caller, { driverId }),
      )!.info!;
      return [user, kept === driverId];
    };
    const early = await submit(byToken('ann'));
    expect(await joins(byToken('bob'), early)).toEqual(['bob', false]);
    expect(await joins(byToken('ann'), early)).toEqual(['ann', true]);

    const [ann, bob] = [await add('ann'), await add('bob')];
    const hers = await submit(ann);
    expect(await joins(bob, hers)).toEqual(['bob', false]);
    expect(await joins(byToken('bob'), hers)).toEqual(['bob', false]);
    expect(await joins(ann, hers)).toEqual(['ann', true]);
    expect(await joins(ann, await submit(ADMIN, { user: 'ann' }))).toEqual(['ann', false]);
  });

  it("gets the driver's owner, and with it the secret that the driver has", async () => {
    const { master, add, submit, register, join } = await masterWithUsers();
    const worker = join();
    const early = await submit(byToken('ann'));
    const withClusterSecret = await worker.launchOf(await register(ADMIN, { driverId: early }));
    expect([withClusterSecret.user, withClusterSecret.owner]).toEqual(['ann', {}]);

    const livy = await add('livy', { gateway: true });
    await master.users.keys();
    const driverId = await submit(livy, { user: 'ann' });
    const { owner } = await worker.launchOf(driverId);
    const key = { user: 'ann', generation: owner.secretGeneration };
    expect((await master.users.keys())![0]).toEqual([key]);
    const driver = { ...key, holdsSecret: false };
    expect((await worker.launchOf(await register(driver, { driverId }))).owner).toEqual(owner);
    await expect(register(driver)).rejects.toThrow('made for one driver');
  });
});

it("keeps a user from resuming another's application, or one that the store has lost", async () => {
  const { master, add, register } = await masterWithUsers(undefined, {
    'spark.deploy.recoveryTimeout': '1s',
  });
  const [ann, bob] = [await add('ann'), await add('bob')];
  const applicationId = await register(ann, {}, { token: 'leaked' });
  await until('the master stops waiting for workers', () =>
    register(ADMIN, {}, { applicationId: 'app-lost' }),
  );
  for (const caller of [bob, byToken('bob')]) {
    for (const id of [applicationId, 'app-also-lost'])
      await expect(register(caller, {}, { token: 'leaked', applicationId: id })).rejects.toThrow(
        'does not know',
      );
  }
  expect(master.ownerOf(applicationId)).toBe('ann');
});

it.each(['submit', 'register'] as const)(
  "gives a waiting user only the id of another's work, after its %s",
  async (how) => {
    const rig = await masterWithUsers();
    const [ann, bob] = [await rig.add('ann'), await rig.add('bob')];
    const worker = rig.join();
    const [small, large] = [100, 1000].map((memoryMib) => ({ memoryMib, cores: 1 }));
    const hers = await rig[how](ann, { name: 'payroll', executor: small, resources: small });
    await worker.launchOf(hers);
    const reasonOf = async (caller) => {
      const id = await rig.register(caller, { executor: large });
      return until('it says why it waits', () => rig.master.application(id)!.info!.reason?.summary);
    };
    const [toAnn, toAdmin, toBob] = await Promise.all([ann, ADMIN, bob].map(reasonOf));
    for (const text of [toAnn, toAdmin]) expect(text).toContain(`"payroll" (${hers}, user ann)`);
    expect(toBob).toContain(`${hers} holds`);
    expect(toBob).not.toMatch(/payroll|\bann\b/);
  },
);
