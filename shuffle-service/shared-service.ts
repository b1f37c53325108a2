import { setTimeout as delay } from 'node:timers/promises';
import { localRoots } from '../common/config/local-dirs.js';
import { messageOf, UserError } from '../common/errors.js';
import { formatAddress, isWildcard } from '../common/net/address.js';
import { tryBinding } from '../common/net/bind.js';
import { isUnavailable, RpcConnection } from '../common/rpc/client.js';
import { type DescribeResponse, ShuffleServiceDefinition } from '../proto/gen/hearth/v1/shuffle.js';
import { isWithin } from './local-folders.js';
import {
  type ShuffleService,
  type ShuffleServiceOptions,
  startShuffleService,
} from './shuffle-service.js';

const CHECK_INTERVAL_MS = 1000;
const ANSWER_TIMEOUT_MS = 10_000;

/**
 * The shuffle service of a worker. A host has only one, so where another process already runs it
 * this worker shares that one, and takes over if it ends with the worker that it was in.
 */
export async function startOrShareShuffleService(
  given: ShuffleServiceOptions,
): Promise<ShuffleService> {
  const options = { ...given, isInWorker: true };
  try {
    return await startShuffleService(options);
  } catch (error) {
    const other = await describeOther(options).catch(() => undefined);
    if (!other) throw error;
    checkRoots(other, options);
    return share(other, options);
  }
}

/** Throws what `startOrShareShuffleService` would. `isOwn`: the worker to be replaced uses the port. */
export async function checkShuffleService(
  options: ShuffleServiceOptions,
  isOwn: boolean,
): Promise<void> {
  const { settings, hosts } = options;
  const binding = {
    purpose: 'the shuffle service',
    portSetting: 'spark.shuffle.service.port',
    host: settings.get('spark.hearth.shuffle.bindAddress') ?? hosts.bind,
    port: settings.get('spark.shuffle.service.port'),
  };
  await tryBinding(binding, true);
  try {
    await tryBinding(binding, false);
  } catch (error) {
    const other = await describeOther(options).catch(() => undefined);
    if (!other && !isOwn) throw error;
    if (other && !(isOwn && other.isInWorker)) checkRoots(other, options);
  }
}

function share(first: DescribeResponse, options: ShuffleServiceOptions): ShuffleService {
  const { settings, log, hosts } = options;
  const listeners: (() => void)[] = [];
  const stopped = new AbortController();
  let own: ShuffleService | undefined;

  const takeOverWhenFree = async (): Promise<void> => {
    // A separate service comes back by itself, and must then find its port free.
    for (let other = first; other.isInWorker && !own;) {
      await delay(CHECK_INTERVAL_MS, undefined, { signal: stopped.signal });
      try {
        other = await describeOther(options);
      } catch (error) {
        if (isUnavailable(error)) own = await startShuffleService(options).catch(notYet);
      }
    }
    if (!own) return;
    log.info('took over the shuffle service of this host');
    for (const listener of listeners) own.onNewApplication(listener);
    for (const listener of listeners) listener();
  };
  const notYet = (error: unknown): undefined =>
    void log.debug(`could not take over the shuffle service: ${messageOf(error)}`);

  const port = settings.get('spark.shuffle.service.port');
  const address = formatAddress({ host: hosts.advertised, port });
  log.info(`sharing the shuffle service that already runs at ${address}`);
  const watching = takeOverWhenFree().catch(() => {});
  return {
    urls: { 'shuffle service': `spark://${address}` },
    applicationIds: () => own?.applicationIds() ?? [],
    onNewApplication: (listener) => void listeners.push(listener),
    async stop(intent) {
      stopped.abort();
      await watching;
      await own?.stop(intent);
    },
  };
}

async function describeOther(options: ShuffleServiceOptions): Promise<DescribeResponse> {
  const { settings, security, hosts } = options;
  const bound = settings.get('spark.hearth.shuffle.bindAddress') ?? hosts.bind;
  const host = isWildcard(bound) ? '127.0.0.1' : bound;
  const port = settings.get('spark.shuffle.service.port');
  const connection = new RpcConnection({ host, port }, security);
  try {
    const service = connection.service(ShuffleServiceDefinition);
    return await service.describe({}, { timeoutMs: ANSWER_TIMEOUT_MS });
  } finally {
    connection.close();
  }
}

function checkRoots({ localDirs }: DescribeResponse, { settings }: ShuffleServiceOptions): void {
  const outside = localRoots(settings).find(
    (root) => !localDirs.some((served) => isWithin(served, root)),
  );
  if (outside === undefined) return;
  throw new UserError(
    `This host already has a shuffle service, which its workers share. It serves ${localDirs.join(', ')}, but not this worker's scratch folder ${outside}. Give them the same SPARK_LOCAL_DIRS, or run hearth shuffle-service with the folders of all.`,
  );
}
