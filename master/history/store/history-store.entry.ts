// The process that reads and writes the history, so that a disk which hangs stops nothing else.
import { type ErrorKind, messageOf, UserError } from '../../../common/errors.js';
import { HistoryStore, type StoreOptions } from './history-store.js';

export type StoreCalls = Omit<HistoryStore, 'retention'>;

export interface StoreRequest {
  number: number;
  name: keyof StoreCalls;
  words: unknown[];
}

/** Without a number, it tells of a sweep that nobody asked for. */
export interface StoreReply {
  number?: number;
  value?: unknown;
  error?: { message: string; kind: ErrorKind };
}

const options = JSON.parse(process.argv[2]!) as StoreOptions;
const store = new HistoryStore(options);

function reply(message: StoreReply): void {
  if (process.connected) process.send!(message, undefined, undefined, () => {});
}

function describe(error: unknown): StoreReply['error'] {
  if (error instanceof UserError) return { message: error.message, kind: error.kind };
  const message = `Cannot use the history in ${options.directory}: ${messageOf(error)}. Check that disk, its free space and its permissions.`;
  return { message, kind: 'unavailable' };
}

async function serve({ number, name, words }: StoreRequest): Promise<void> {
  try {
    reply({ number, value: await (store[name] as (...all: unknown[]) => unknown)(...words) });
  } catch (error) {
    reply({ number, error: describe(error) });
  }
  if (store.retention.isDue)
    await store.retention.sweep().catch((error: unknown) => reply({ error: describe(error) }));
}

// It ends after its master, however that ends, once it has written all that it was sent.
for (const signal of ['SIGTERM', 'SIGINT', 'SIGHUP']) process.on(signal, () => {});
process.on('disconnect', () => process.exit(0));
process.on('message', (request: StoreRequest) => void serve(request));
