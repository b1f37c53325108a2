import { describe, expect, it } from 'vitest';
import { DigestClient, DigestServer } from '../../spark/auth/digest-md5.js';
import type { Proof } from '../../spark/auth/proof.js';
import {
  MAX_LONG_SEARCHES,
  MAX_LONG_SEARCHES_PER_HOST,
  type Outcome,
  SearchQueue,
  TURN_SIZE,
} from './search-queue.js';

const TURNS = 10;
const SECRETS = Array.from({ length: TURNS * TURN_SIZE }, (_, at) => `secret ${at}`);
const LAST = SECRETS.at(-1)!;

function proofOf(secret: string): Proof {
  const server = new DigestServer();
  return { kind: 'sasl', ...server.proofIn(new DigestClient(secret).respond(server.challenge())) };
}

/** On its clock, each secret that is tried takes `tryMs`. */
function rig(tryMs = 0) {
  const clock = { nowMs: 0 };
  const queue = new SearchQueue(() => clock.nowMs);
  const candidates = SECRETS.map((secret) => {
    let hash: Buffer | undefined;
    return {
      secret,
      get passwordHash() {
        clock.nowMs += tryMs;
        return hash;
      },
      set passwordHash(value) {
        hash = value;
      },
    };
  });
  queue.setCandidates(candidates);
  const ask = (host: string, secret: string) => {
    const search: { outcome?: Outcome } = {};
    queue.add(host, proofOf(secret), (outcome) => (search.outcome = outcome));
    return search;
  };
  const turnsFor = (host: string, secret: string) => {
    const search = ask(host, secret);
    let turns = 0;
    for (; !search.outcome; turns++) expect(queue.step()).toBe('worked');
    return { turns, ...search.outcome };
  };
  const flood = (host: string, count: number) =>
    Array.from({ length: count }, () => ask(host, 'wrong'));
  return { queue, clock, candidates, turnsFor, flood };
}

describe('the search for a secret', () => {
  it('tries each once, and a recent one first', () => {
    const { turnsFor } = rig();
    expect(turnsFor('a', LAST)).toEqual({ turns: TURNS, secret: LAST });
    expect(turnsFor('b', LAST)).toEqual({ turns: 1, secret: LAST });
    expect(turnsFor('a', 'wrong')).toEqual({ turns: TURNS + 1 });
  });

  it('forgets a recent secret that is no longer a candidate', () => {
    const { queue, candidates, turnsFor } = rig();
    turnsFor('a', LAST);
    queue.setCandidates(candidates.slice(0, -1));
    expect(turnsFor('a', LAST).secret).toBeUndefined();
  });

  it('gives another host every second turn during a flood', () => {
    const { turnsFor, flood } = rig();
    flood('flooder', 200);
    expect(turnsFor('other', LAST)).toEqual({ turns: 2 * TURNS, secret: LAST });
  });

  it("turns a host's excess away, but not a recent user there", () => {
    const { queue, turnsFor, flood } = rig();
    turnsFor('edge', LAST);
    const wrong = flood('edge', 2 * MAX_LONG_SEARCHES_PER_HOST);
    expect(turnsFor('edge', LAST).secret).toBe(LAST);
    const waiting = wrong.filter(({ outcome }) => !outcome);
    expect(waiting.length).toBeLessThanOrEqual(MAX_LONG_SEARCHES_PER_HOST);
    expect(wrong.some(({ outcome }) => outcome?.busy)).toBe(true);
    while (queue.step() !== 'idle');
    expect(waiting.map(({ outcome }) => outcome)).toEqual(waiting.map(() => ({})));
  });

  it('makes room for a new host at the cost of those with the most searches', () => {
    const { queue, turnsFor, flood } = rig();
    const hosts = Array.from({ length: 12 }, (_, at) => `flooder ${at}`);
    const wrong = hosts.flatMap((host) => flood(host, MAX_LONG_SEARCHES_PER_HOST));
    for (let turn = 0; turn < 2 * wrong.length; turn++) queue.step();
    expect(wrong.filter(({ outcome }) => !outcome).length).toBeLessThanOrEqual(MAX_LONG_SEARCHES);
    expect(turnsFor('other', LAST).secret).toBe(LAST);
  });

  it('holds a host to half of the time, and gives up searches that wait too long', () => {
    const { queue, clock, flood } = rig(1);
    const wrong = flood('flooder', MAX_LONG_SEARCHES_PER_HOST);
    let restedMs = 0;
    for (let result = queue.step(); result !== 'idle'; result = queue.step()) {
      if (result !== 'resting') continue;
      clock.nowMs += 20;
      restedMs += 20;
    }
    // All but the burst at the start.
    expect(restedMs / clock.nowMs).toBeGreaterThan(0.35);
    expect(wrong[0]!.outcome).toEqual({});
    expect(wrong.at(-1)!.outcome).toEqual({ busy: true });
  });
});
