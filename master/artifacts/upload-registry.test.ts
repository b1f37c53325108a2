import { createHash, randomBytes } from 'node:crypto';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { describe, expect, onTestFinished, test } from 'vitest';
import type { Term } from '../store/recovery-backend.js';
import { CLAIMED_LIFETIME_MS, UploadRegistry, UNCLAIMED_LIFETIME_MS } from './upload-registry.js';
import {
  CHUNK_BYTES,
  recordStorage,
  scratchStorage,
  type UploadStorage,
} from './upload-storage.js';

function memoryStorage(records = new Map<string, Uint8Array>()) {
  const term: Term = {
    epoch: 1,
    load: async (prefix) => new Map([...records].filter(([key]) => key.startsWith(prefix))),
    async write(changes) {
      for (const { key, value } of changes) {
        if (value) records.set(key, value);
        else records.delete(key);
      }
    },
  };
  return recordStorage(term);
}

async function open(storage: UploadStorage, maxSizeBytes = 1e8, maxTotalBytes = 1e8) {
  const world = { nowMs: 1e9, referenced: new Set<string>() };
  const registry = await UploadRegistry.open(storage, {
    maxSizeBytes,
    maxTotalBytes,
    referenced: () => world.referenced,
    now: () => world.nowMs,
  });
  onTestFinished(() => {
    world.nowMs = Infinity;
    return registry.sweep();
  });
  return {
    world,
    registry,
    add: async (...pieces: Buffer[]) => (await registry.add(Readable.from(pieces))).digest,
    read: (digest: string) => buffer(registry.read(digest)),
    sweepAfter(elapsedMs: number) {
      world.nowMs += elapsedMs;
      return registry.sweep();
    },
  };
}

describe.each([
  ['the recovery store', () => memoryStorage()],
  ['scratch files', scratchStorage],
])('uploads in %s', (_, newStorage) => {
  test.each([0, 1, CHUNK_BYTES, 11 * CHUNK_BYTES + 7])(
    'read back whole at %i bytes',
    async (size) => {
      const { add, read } = await open(newStorage());
      const content = randomBytes(size);
      const digest = await add(content.subarray(0, 1000), content.subarray(1000));
      expect(digest).toBe(createHash('sha256').update(content).digest('hex'));
      expect((await read(digest)).equals(content)).toBe(true);
    },
  );

  test('stay for each client that sent them and each live driver, and no longer', async () => {
    const { add, read, sweepAfter, registry, world } = await open(newStorage());
    const digest = await add(Buffer.from('job'));
    await add(Buffer.from('job'));
    registry.claim(digest);
    await sweepAfter(CLAIMED_LIFETIME_MS);
    registry.claim(digest);
    await sweepAfter(0);
    world.referenced.add(digest);
    await sweepAfter(UNCLAIMED_LIFETIME_MS);
    expect(String(await read(digest))).toBe('job');
    world.referenced.clear();
    await sweepAfter(0);
    expect(() => registry.claim(digest)).toThrow(/holds no upload/);
  });

  test('stay while the master cannot tell which are needed', async () => {
    const { add, read, sweepAfter, world } = await open(newStorage());
    const digest = await add(Buffer.from('job'));
    Object.assign(world, { referenced: undefined });
    await sweepAfter(UNCLAIMED_LIFETIME_MS);
    expect(String(await read(digest))).toBe('job');
    world.referenced = new Set();
  });

  test('are refused past either limit, until an abandoned one makes room', async () => {
    const { add, sweepAfter } = await open(newStorage(), 100, 150);
    await expect(add(randomBytes(101))).rejects.toThrow(/artifacts.maxSize \(100 B\)/);
    await add(randomBytes(100));
    await expect(add(randomBytes(51))).rejects.toThrow(/artifacts.maxTotalSize \(150 B\)/);
    await sweepAfter(UNCLAIMED_LIFETIME_MS);
    await expect(add(randomBytes(100))).resolves.toHaveLength(64);
  });
});

test('an announced file is refused before it is sent, or takes no room if it is here', async () => {
  const { add, registry } = await open(memoryStorage(), 100, 150);
  const content = randomBytes(100);
  const expected = { digest: await add(content), sizeBytes: 100 };
  await expect(registry.add(Readable.from([content]), expected)).resolves.toMatchObject(expected);
  await expect(registry.add(Readable.from([randomBytes(100)]), expected)).rejects.toThrow(
    /changed while/,
  );
  const neverSent = new Readable({ read() {} });
  await expect(registry.add(neverSent, { digest: 'other', sizeBytes: 51 })).rejects.toThrow(
    /maxTotalSize/,
  );
});

test('the next term serves what drivers need, and clears away an upload that broke off', async () => {
  const records = new Map<string, Uint8Array>();
  const first = await open(memoryStorage(records));
  const digest = await first.add(Buffer.from('needed'));
  const neededKeys = [...records.keys()];
  async function* brokenOff() {
    yield randomBytes(2 * CHUNK_BYTES);
    throw new Error('connection lost');
  }
  await expect(first.registry.add(brokenOff())).rejects.toThrow('connection lost');

  const second = await open(memoryStorage(records));
  second.world.referenced.add(digest);
  await second.sweepAfter(0);
  expect([...records.keys()]).toEqual(neededKeys);
  expect(String(await second.read(digest))).toBe('needed');
});

test('reads an entry of format 1, and refuses a later one', async () => {
  const stored = (entryHex: string) =>
    memoryStorage(
      new Map([
        ['artifact/u1', Buffer.from(entryHex, 'hex')],
        ['artifact-chunk/u1/0.', Buffer.from('job')],
      ]),
    );
  expect(String(await (await open(stored('08011202616218032001'))).read('ab'))).toBe('job');
  await expect(open(stored('0802'))).rejects.toThrow(/format 2/);
});

test("lets a user claim another's upload only by sending the same bytes", async () => {
  const { registry } = await open(memoryStorage());
  const content = Buffer.from('payroll');
  const stored = await registry.add(Readable.from([content]), undefined, 'ann');
  await expect(registry.add(Readable.from([]), stored, 'bob')).rejects.toThrow(/changed/);
  expect(() => registry.claim(stored.digest, 'bob')).toThrow(/holds no upload/);
  registry.claim(stored.digest, 'ann');
  await registry.add(Readable.from([content]), stored, 'bob');
  registry.claim(stored.digest, 'bob');
});
