// The thread that tries users' secrets on handshakes, so that the master's event loop does not.
import { parentPort, workerData } from 'node:worker_threads';
import { deriveUserSecret, type UserKey } from '../../common/security/user-secret.js';
import type { Candidate, Proof } from '../../spark/auth/proof.js';
import { type Outcome, SearchQueue } from './search-queue.js';

export interface SearchRequest {
  id: number;
  host: string;
  proof: Proof;
  /** The lists of keys that have changed since the last request. */
  lists: (readonly UserKey[] | undefined)[];
}

export type SearchReply = Outcome & { id: number };

const REST_MS = 20;

// Each wrong key makes the cipher throw, and a stack would cost as much as the test.
Error.stackTraceLimit = 0;

const queue = new SearchQueue(() => performance.now());
const lists: Map<string, Candidate>[] = [];
let nextStep: NodeJS.Immediate | undefined;
let rest: NodeJS.Timeout | undefined;

function candidatesFor(keys: readonly UserKey[]): Map<string, Candidate> {
  return new Map(
    keys.map((key) => {
      const name = key.generation + key.user;
      const known = lists.find((list) => list.has(name))?.get(name);
      return [name, known ?? { secret: deriveUserSecret(workerData as string, key) }];
    }),
  );
}

/** Returns to the event loop after each turn, to take in new requests. */
function step(): void {
  nextStep = undefined;
  const result = queue.step();
  if (result === 'worked') stepSoon();
  else if (result === 'resting') rest = setTimeout(stepSoon, REST_MS);
}

function stepSoon(): void {
  clearTimeout(rest);
  nextStep ??= setImmediate(step);
}

parentPort!.on('message', ({ id, host, proof, lists: changed }: SearchRequest) => {
  for (const [index, keys] of changed.entries()) if (keys) lists[index] = candidatesFor(keys);
  if (changed.some(Boolean)) queue.setCandidates(lists.flatMap((list) => [...list.values()]));
  queue.add(host, proof, (outcome) => parentPort!.postMessage({ id, ...outcome }));
  stepSoon();
});
