import { Worker } from 'node:worker_threads';
import { UserError } from '../../common/errors.js';
import type { Logger } from '../../common/log.js';
import { entryPath } from '../../common/package.js';
import type { UserKey } from '../../common/security/user-secret.js';
import type { Attempt } from '../../spark/auth/proof.js';
import type { SearchReply, SearchRequest } from './secret-search.entry.js';

const MAX_IN_HAND_PER_HOST = 512;

interface Thread {
  worker: Worker;
  /** The lists of keys that it has. */
  lists: (readonly UserKey[])[];
  waiting: Map<number, (reply: SearchReply) => void>;
}

/** Finds the user's secret that made a handshake. Its thread starts when one first has to be found. */
export class SecretSearch {
  private thread: Thread | undefined;
  private readonly inHand = new Map<string, number>();
  private lastId = 0;

  constructor(
    private readonly clusterSecret: string,
    private readonly log: Logger,
  ) {}

  async find({ host, proof }: Attempt, lists: (readonly UserKey[])[]): Promise<string | undefined> {
    if (lists.every((keys) => keys.length === 0)) return undefined;
    if ((this.inHand.get(host) ?? 0) >= MAX_IN_HAND_PER_HOST) throw busy(host);
    const thread = (this.thread ??= this.start());
    const id = ++this.lastId;
    const changed = lists.map((keys, index) => (keys === thread.lists[index] ? undefined : keys));
    thread.lists = lists;
    // A view would take the whole buffer that it lies in along.
    const own = proof.kind === 'aes' ? { ...proof, request: new Uint8Array(proof.request) } : proof;
    thread.worker.postMessage({ id, host, proof: own, lists: changed } satisfies SearchRequest);
    this.count(host, 1);
    const reply = await new Promise<SearchReply>((resolve) => thread.waiting.set(id, resolve));
    thread.waiting.delete(id);
    this.count(host, -1);
    if (reply.busy) throw busy(host);
    return reply.secret;
  }

  close(): void {
    void this.thread?.worker.terminate();
  }

  private count(host: string, change: number): void {
    const count = (this.inHand.get(host) ?? 0) + change;
    if (count > 0) this.inHand.set(host, count);
    else this.inHand.delete(host);
  }

  private start(): Thread {
    const worker = new Worker(entryPath('secret-search'), { workerData: this.clusterSecret });
    const waiting: Thread['waiting'] = new Map();
    worker.on('message', (reply: SearchReply) => waiting.get(reply.id)?.(reply));
    worker.on('error', (error) =>
      this.log.error({ err: error }, "the search for users' secrets failed"),
    );
    worker.on('exit', () => {
      this.thread = undefined;
      for (const [id, answer] of waiting) answer({ id, busy: true });
    });
    worker.unref();
    return { worker, lists: [], waiting };
  }
}

function busy(host: string): UserError {
  return new UserError(
    `the master is too busy with other handshakes, perhaps with wrong secrets from ${host}; try again`,
    'unavailable',
  );
}
