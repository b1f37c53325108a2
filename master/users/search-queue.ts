import { type Candidate, type Proof, testOf } from '../../spark/auth/proof.js';

/** The secrets tried in one turn. A search's first turn tries the most recent ones. */
export const TURN_SIZE = 64;
const MAX_RECENT = 1024;
export const MAX_LONG_SEARCHES_PER_HOST = 32;
export const MAX_LONG_SEARCHES = 256;
/** A host's searches get this share of a core, once they have used up a burst. */
const HOST_SHARE = 0.5;
const HOST_BURST_MS = 2000;
/** Spark gives a handshake 30 s. */
const MAX_WAIT_MS = 20_000;

/** `busy` if it was turned away before every secret had been tried. */
export type Outcome = { secret?: string; busy?: true };

interface Search {
  readonly test: (candidate: Candidate) => boolean;
  readonly done: (outcome: Outcome) => void;
  readonly arrivedMs: number;
  /** Fixed at its first turn. */
  order?: Iterator<Candidate>;
}

interface Host {
  readonly fresh: Search[];
  /** Those that the first turn did not settle. They run one after another. */
  readonly long: Search[];
  /** Which of the two had the last turn. */
  servedFresh: boolean;
  creditMs: number;
  creditedAtMs: number;
}

/**
 * Finds the secret behind each proof, a few tries at a time. Hosts take turns, so that one which
 * sends wrong secrets delays the others by a turn at most.
 */
export class SearchQueue {
  private candidates: readonly Candidate[] = [];
  /** The latest first. Replaced and never changed, as searches walk it. */
  private recent: readonly Candidate[] = [];
  /** In the order of their next turn. */
  private readonly hosts = new Map<string, Host>();

  constructor(private readonly nowMs: () => number) {}

  setCandidates(candidates: readonly Candidate[]): void {
    this.candidates = candidates;
    const kept = new Set(candidates);
    this.recent = this.recent.filter((candidate) => kept.has(candidate));
  }

  add(address: string, proof: Proof, done: Search['done']): void {
    const arrivedMs = this.nowMs();
    const host = this.hosts.get(address) ?? {
      fresh: [],
      long: [],
      servedFresh: false,
      creditMs: HOST_BURST_MS,
      creditedAtMs: arrivedMs,
    };
    host.fresh.push({ test: testOf(proof), done, arrivedMs });
    this.hosts.set(address, host);
  }

  /** Gives one search a turn. `resting` if all that wait have to wait for their host's credit. */
  step(): 'worked' | 'resting' | 'idle' {
    let isWaiting = false;
    for (const [address, host] of this.hosts) {
      this.bringUpToDate(host);
      const mayGoOn = host.long.length > 0 && host.creditMs > 0;
      if (host.fresh.length > 0 || mayGoOn) {
        this.serve(host, host.fresh.length > 0 && !(mayGoOn && host.servedFresh));
        this.hosts.delete(address);
        this.hosts.set(address, host);
        return 'worked';
      }
      if (host.long.length > 0) isWaiting = true;
      else if (host.creditMs === HOST_BURST_MS) this.hosts.delete(address);
    }
    return isWaiting ? 'resting' : 'idle';
  }

  private bringUpToDate(host: Host): void {
    const nowMs = this.nowMs();
    const earnedMs = (nowMs - host.creditedAtMs) * HOST_SHARE;
    host.creditMs = Math.min(HOST_BURST_MS, host.creditMs + earnedMs);
    host.creditedAtMs = nowMs;
    while (host.long[0] && nowMs - host.long[0].arrivedMs > MAX_WAIT_MS)
      host.long.shift()!.done({ busy: true });
  }

  private serve(host: Host, fresh: boolean): void {
    const startedMs = this.nowMs();
    const search = fresh ? host.fresh.shift()! : host.long[0]!;
    const outcome = this.takeTurn(search);
    host.servedFresh = fresh;
    // First turns are never held back, so their debt is forgiven: it would outlast a flood.
    host.creditMs -= this.nowMs() - startedMs;
    if (fresh) host.creditMs = Math.max(0, host.creditMs);
    if (!outcome) return fresh ? this.keep(host, search) : undefined;
    if (!fresh) host.long.shift();
    search.done(outcome);
  }

  private takeTurn(search: Search): Outcome | undefined {
    search.order ??= inOrder(this.recent, this.candidates);
    for (let tries = 0; tries < TURN_SIZE; tries++) {
      const next = search.order.next();
      if (next.done) return {};
      if (!search.test(next.value)) continue;
      const others = this.recent.filter((candidate) => candidate !== next.value);
      this.recent = [next.value, ...others.slice(0, MAX_RECENT - 1)];
      return { secret: next.value.secret };
    }
    return undefined;
  }

  /** Past a limit, the host with the most searches loses its latest. */
  private keep(host: Host, search: Search): void {
    if (host.long.length >= MAX_LONG_SEARCHES_PER_HOST) return search.done({ busy: true });
    host.long.push(search);
    const queues = [...this.hosts.values()].map(({ long }) => long);
    if (queues.reduce((sum, { length }) => sum + length, 0) <= MAX_LONG_SEARCHES) return;
    const longest = queues.reduce((a, b) => (b.length > a.length ? b : a), host.long);
    longest.pop()!.done({ busy: true });
  }
}

function* inOrder(recent: readonly Candidate[], all: readonly Candidate[]): Generator<Candidate> {
  yield* recent;
  const tried = new Set(recent);
  for (const candidate of all) if (!tried.has(candidate)) yield candidate;
}
