import { readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { deriveUserSecret, newGeneration, type UserKey } from '../common/security/user-secret.js';
import { executorDirs, writeMapOutput } from './testing/map-output.js';
import { clientOf, digest, LOCKED, startService } from './testing/service.js';

const [ann, bob] = ['ann', 'bob'].map((user) => ({ user, generation: newGeneration() }));
const secretOf = (key: UserKey) => deriveUserSecret(LOCKED['spark.authenticate.secret'], key);
const having = (key: UserKey, more = {}) => ({
  ...LOCKED,
  ...more,
  'spark.authenticate.secret': secretOf(key),
});
const denied = { kind: 'denied' };

/** Ann's application is `app`, and Bob's is `bobs`. */
async function serviceOfTwo(properties = {}) {
  const service = await startService({ ...LOCKED, ...properties });
  const declare = (applicationId: string, key: UserKey) =>
    clientOf(service.address, LOCKED, applicationId).grpc.declareOwner({
      applicationId,
      ...key,
      folders: [join(service.root, applicationId)],
    });
  await Promise.all([declare('app', ann), declare('bobs', bob)]);
  const dirs = executorDirs(service.root, 'app/1/blocks');
  writeMapOutput(dirs, 0, [Buffer.from('content')]);
  const request = { ...service.target, ...dirs, localDirs: [...dirs.localDirs] };
  return { ...service, declare, dirs, request };
}

test.each([{}, { 'spark.network.crypto.enabled': true }])(
  "serves an application to its owner's secret and the cluster's, and to no other, with %o",
  async (cipher) => {
    const service = await serviceOfTwo(cipher);
    const owner = clientOf(service.address, having(ann, cipher));
    await owner.register(service.dirs);
    for (const client of [owner, service])
      expect(await client.fetch([0], [[0]])).toEqual([digest('content')]);

    for (const key of [bob, { ...ann, generation: newGeneration() }]) {
      const other = clientOf(service.address, having(key, cipher));
      await expect(other.dial()).rejects.toMatchObject({ kind: 'unauthenticated' });
      await expect(other.grpc.registerExecutor(service.request)).rejects.toMatchObject(denied);
    }
    const bobs = clientOf(service.address, having(bob, cipher), 'bobs');
    await expect(
      bobs.client.request(service.address, {
        type: 'remove-blocks',
        ...service.target,
        blockIds: ['shuffle_0_0_0.data'],
      }),
    ).rejects.toThrow(/authenticated for application "bobs"/);
  },
);

test("keeps a user from registering another's folder, even one that nobody has registered", async () => {
  const { address, root, dirs } = await serviceOfTwo();
  const bobs = clientOf(address, having(bob), 'bobs');
  const own = executorDirs(root, 'bobs/1/blocks');
  symlinkSync(dirs.localDirs[0]!, join(root, 'bobs/1/link'));
  await expect(bobs.register(dirs)).rejects.toThrow(/folder/);
  await expect(bobs.register(dirs, '../app/1')).rejects.toThrow(/folder/);
  await expect(bobs.register({ ...dirs, localDirs: [join(root, 'bobs/1/link')] })).rejects.toThrow(
    /folder/,
  );
  await expect(bobs.register(own, '2')).rejects.toThrow(/folder/);
  await bobs.register(own);
});

test("refuses a user's secret every control call", async () => {
  const { address } = await serviceOfTwo();
  const { grpc } = clientOf(address, having(ann));
  const applicationId = 'app';
  await expect(grpc.describe({})).rejects.toMatchObject(denied);
  await expect(grpc.removeApplication({ applicationId })).rejects.toMatchObject(denied);
  await expect(grpc.declareOwner({ applicationId, ...ann, folders: ['/'] })).rejects.toMatchObject(
    denied,
  );
});

test('knows the owner after a restart, and stores no secret', async () => {
  const first = await serviceOfTwo({ 'spark.shuffle.service.db.enabled': true });
  await clientOf(first.address, having(ann)).grpc.registerExecutor(first.request);
  await first.stop();
  const folder = readdirSync(first.root).find((name) => name.startsWith('hearth-shuffle'))!;
  const stored = readFileSync(join(first.root, folder, 'registry.mdb'), 'latin1');
  expect(stored).toContain(ann.generation);
  expect(stored).not.toContain(secretOf(ann).split('.').at(-1));

  const { address } = await startService(
    {
      ...LOCKED,
      'spark.shuffle.service.db.enabled': true,
      'spark.shuffle.service.port': first.address.port,
    },
    first.root,
  );
  expect(await clientOf(address, having(ann)).fetch([0], [[0]])).toEqual([digest('content')]);
  await expect(clientOf(address, having(bob)).dial()).rejects.toThrow(/secret/);
});

test("shows a new owner of an id none of the earlier one's blocks, and forgets an ended one's owner", async () => {
  const service = await serviceOfTwo();
  const anns = clientOf(service.address, having(ann));
  await anns.register(service.dirs);
  await service.declare('app', bob);
  await expect(anns.fetch([0], [[0]])).rejects.toThrow(/this secret of ann/);
  const bobs = clientOf(service.address, having(bob));
  await expect(bobs.fetch([0], [[0]])).rejects.toThrow(/not registered/);
  await service.grpc.removeApplication({ applicationId: 'app' });
  await expect(bobs.dial()).rejects.toThrow(/secret/);
});
