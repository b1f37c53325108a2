import { randomBytes } from 'node:crypto';
import { expect, onTestFinished, test } from 'vitest';
import { Settings } from '../../../common/config/settings.js';
import type { Logger } from '../../../common/log.js';
import { silentLogger } from '../../../tests/support/silent-logger.js';
import { until } from '../../../tests/support/until.js';
import { openRecoveryBackend } from '../open-backend.js';
import type { RecordChange, Term } from '../recovery-backend.js';

export type Properties = Record<string, string>;

/** A candidate that notes what happens to it, closed with the test. */
export async function campaign(
  properties: Properties,
  url = 'spark://a:7077',
  log: Logger = silentLogger,
) {
  const backend = await openRecoveryBackend(Settings.of(properties), log);
  onTestFinished(() => backend.close());
  const terms: Term[] = [];
  const history: string[] = [];
  backend.campaign({
    url,
    elected(term) {
      terms.push(term);
      history.push('elected');
    },
    deposed: () => history.push('deposed'),
  });
  const term = (number = 1) => until(`${url} has term ${number}`, () => terms[number - 1]);
  return { backend, history, term };
}

export async function lead(properties: Properties) {
  const candidate = await campaign(properties);
  return { ...candidate, term: await candidate.term() };
}

export const put = (key: string, text: string): RecordChange => ({ key, value: Buffer.from(text) });
const remove = (key: string): RecordChange => ({ key, value: undefined });

export async function texts(term: Term, prefix = '') {
  const records = [...(await term.load(prefix))];
  return Object.fromEntries(records.map(([key, value]) => [key, Buffer.from(value).toString()]));
}

/** What every durable backend must do. `newStore` gives the settings of an empty one. */
export function backendContract(newStore: () => Properties | Promise<Properties>) {
  test('keeps records for the next term, which has a higher epoch', async () => {
    const store = await newStore();
    const first = await lead(store);
    expect(first.backend.durable).toBe(true);
    expect(first.backend.leaderUrl()).toBe('spark://a:7077');
    const odd = ['a/..', 'a/ü 日@1', 'a/%2F'];
    await first.term.write([
      ...odd.map((key) => put(key, key)),
      put('a/empty', ''),
      put('ab', 'x'),
    ]);
    await first.term.write([put('a/gone', 'x'), remove('a/gone'), remove('never there')]);
    await first.backend.close();
    await expect(first.term.write([put('late', 'x')])).rejects.toMatchObject({
      kind: 'unavailable',
    });

    const second = await lead(store);
    expect(second.term.epoch).toBeGreaterThan(first.term.epoch);
    const underA = { ...Object.fromEntries(odd.map((key) => [key, key])), 'a/empty': '' };
    expect(await texts(second.term, 'a/')).toEqual(underA);
    expect(await texts(second.term)).toEqual({ ...underA, ab: 'x' });
    expect(first.history).toEqual(['elected']);
  });

  test('applies batches in the order of the calls', async () => {
    const { term } = await lead(await newStore());
    const batches = Array.from({ length: 30 }, (_, n) => [
      remove(`k${n - 1}`),
      put(`k${n}`, ''),
      put('last', `${n}`),
    ]);
    await Promise.all(batches.map((batch) => term.write(batch)));
    expect(await texts(term)).toEqual({ k29: '', last: '29' });
  });

  test('takes records of megabytes, and batches of thousands', async () => {
    const store = await newStore();
    const first = await lead(store);
    const large = randomBytes(3_000_000);
    const many = Array.from({ length: 5000 }, (_, n) => put(`many/${n}`, `${n}`.repeat(60)));
    await first.term.write([
      { key: 'large', value: large },
      { key: 'shrunk', value: large },
      ...many,
    ]);
    await first.term.write([put('shrunk', 'small'), remove('many/0')]);
    await first.backend.close();

    const { term } = await lead(store);
    expect(large.equals((await term.load('large')).get('large')!)).toBe(true);
    expect(await texts(term, 'shrunk')).toEqual({ shrunk: 'small' });
    const expected = many.slice(1).map(({ key, value }) => [key, value!.toString()]);
    expect(await texts(term, 'many/')).toEqual(Object.fromEntries(expected));
  });
}
