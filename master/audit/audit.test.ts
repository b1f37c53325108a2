import {
  appendFileSync,
  copyFileSync,
  mkdirSync,
  readdirSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Settings } from '../../common/config/settings.js';
import { UserError } from '../../common/errors.js';
import { deriveUserSecret, newGeneration } from '../../common/security/user-secret.js';
import { AuditQuery } from '../../proto/gen/hearth/v1/audit.js';
import { scratchFolder } from '../../tests/support/scratch.js';
import { silentLogger } from '../../tests/support/silent-logger.js';
import { Audit } from './audit.js';

const ANALYST = { caller: { user: 'analyst', holdsSecret: false }, address: '::ffff:127.0.0.2' };
const STRANGER = { caller: undefined, address: '127.0.0.9' };

function open(folder = scratchFolder(), isOn = true) {
  const settings = Settings.of({
    'spark.hearth.audit.dir': folder,
    'spark.hearth.audit.maxSize': '64k',
  });
  const audit = new Audit(settings, isOn, silentLogger);
  const read = (query = {}) => audit.read(AuditQuery.fromPartial({ limit: 10_000, ...query }));
  return { audit, read, folder, file: join(folder, 'hearth-audit.jsonl') };
}

test('reads a file of format 1', async () => {
  const { read, file } = open();
  copyFileSync(join(import.meta.dirname, 'fixtures/audit-v1.jsonl'), file);
  const target = 'driver-20260131220000-0000';
  expect(await read()).toEqual({
    hasMore: false,
    problems: [],
    records: [
      {
        atMs: Date.UTC(2026, 0, 31, 22),
        action: 'submit',
        target,
        user: 'analyst',
        proof: 'user-secret',
        from: '127.0.0.2',
        detail: '"nightly" of analyst',
        refusal: '',
      },
      {
        atMs: Date.UTC(2026, 0, 31, 22, 5),
        action: 'kill',
        target,
        user: 'guest',
        proof: 'token',
        from: '127.0.0.3',
        detail: '',
        refusal: 'guest lacks modify rights.',
      },
    ],
  });
  expect((await read({ user: 'guest' })).records).toHaveLength(1);
  expect((await read({ sinceMs: Date.UTC(2026, 0, 31, 22, 1) })).records).toHaveLength(1);
  expect(await read({ limit: 1 })).toMatchObject({ hasMore: true, records: [{ action: 'kill' }] });
});

test('stays within its size, keeps the newest records, and is private', async () => {
  const { audit, read, folder, file } = open(join(scratchFolder(), 'not/yet'));
  for (let number = 0; number < 2000; number++)
    audit.done(ANALYST, { action: 'kill', target: `${number}` });
  await audit.close();
  const targets = (await read()).records.map(({ target }) => Number(target));
  expect(targets.length).toBeGreaterThan(100);
  expect(targets).toEqual(targets.map((_, index) => 2000 - targets.length + index));
  const sizes = readdirSync(folder).map((name) => statSync(join(folder, name)).size);
  expect(sizes.reduce((sum, size) => sum + size)).toBeLessThanOrEqual(32 * 1024);
  expect(statSync(file).mode & 0o077).toBe(0);
  expect(await read({ limit: 3 })).toMatchObject({
    records: [{ target: '1997' }, {}, { target: '1999', from: '127.0.0.2' }],
  });
});

test('a flood of refusals is counted, and pushes out nothing that was done', async () => {
  const { audit, read } = open();
  audit.done(ANALYST, { action: 'kill', target: 'kept' });
  for (let number = 0; number < 5000; number++)
    audit.turnedAway({ ...STRANGER, request: 'x'.repeat(5000), error: new Error('No.') });
  await audit.close();
  const { records } = await read();
  expect(records.filter(({ refusal }) => !refusal)).toMatchObject([{ target: 'kept' }]);
  expect(records.findLast(({ refusal }) => refusal)!.refusal).toMatch(/^4900 more refusals/);
});

test('a refusal is recorded once, by the layer that knows most, and a standby’s is none', async () => {
  const { audit, read } = open();
  for (const error of [
    new UserError('Not yours.', 'denied'),
    new UserError('Standby.', 'unavailable'),
  ]) {
    await expect(
      audit.during(ANALYST, { action: 'kill' }, () => Promise.reject(error)),
    ).rejects.toBe(error);
    audit.turnedAway({ ...ANALYST, request: '/kill', error });
  }
  expect((await read()).records).toMatchObject([{ action: 'kill', refusal: 'Not yours.' }]);
});

test('a name can neither forge a record nor carry a password in', async () => {
  const { audit, read } = open();
  audit.done(ANALYST, {
    action: 'submit',
    target: '"}\n{"version":1}\r',
    detail: 'https://me:hunter2@example/x',
  });
  const { records, problems } = await read();
  expect(problems).toEqual([]);
  expect(records).toMatchObject([
    { target: '"}\n{"version":1}\r', detail: expect.not.stringContaining('hunter2') },
  ]);
});

test('half a line is reported, and does not swallow the next record', async () => {
  const { audit, read, file } = open();
  appendFileSync(file, '{"version":1,"at":"2026');
  audit.done(ANALYST, { action: 'kill' });
  expect(await read()).toMatchObject({
    records: [{ action: 'kill' }],
    problems: [expect.stringMatching(/damaged.*: 1/)],
  });
});

test('records wait in memory while the disk fails, and the answer says so', async () => {
  const folder = join(scratchFolder(), 'audit');
  writeFileSync(folder, 'in the way');
  const { audit, read } = open(folder);
  audit.done(ANALYST, { action: 'kill' });
  const during = await read();
  expect(during.records).toHaveLength(1);
  expect(during.problems.join()).toMatch(/cannot be written.*spark.hearth.audit.dir/);
  rmSync(folder);
  mkdirSync(folder);
  await audit.close();
  expect(await open(folder).read()).toMatchObject({ records: [{ action: 'kill' }], problems: [] });
});

test('without authentication it writes nothing, and says why there is nothing to read', async () => {
  const { audit, read, folder } = open(scratchFolder(), false);
  expect(await audit.during(ANALYST, { action: 'kill' }, () => 7)).toBe(7);
  await audit.close();
  expect(readdirSync(folder)).toEqual([]);
  await expect(read()).rejects.toThrow(/Set spark.authenticate=true/);
});

test("masks a user's secret that was given in place of a name", async () => {
  const { audit, read } = open();
  const secret = deriveUserSecret('the secret', { user: 'ann', generation: newGeneration() });
  audit.failed(ANALYST, { action: 'user-rotate', target: secret }, `No user ${secret}.`);
  const { records } = await read();
  expect(records).toHaveLength(1);
  expect(JSON.stringify(records)).not.toContain(secret.slice(-20));
});
