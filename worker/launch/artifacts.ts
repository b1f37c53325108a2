import { createHash } from 'node:crypto';
import { appendFile, closeSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { isDeepStrictEqual, promisify } from 'node:util';
import { messageOf, UserError } from '../../common/errors.js';
import { lazyModule } from '../../common/lazy-module.js';
import { isUnavailable, RpcConnection } from '../../common/rpc/client.js';
import { ArtifactServiceDefinition } from '../../proto/gen/hearth/v1/artifact.js';
import type { Artifact } from '../../proto/gen/hearth/v1/launch.js';
import { runErrand } from '../accounts/errands.js';
import { createChildFile, removeEntry, removeFile } from '../disk/child-files.js';
import { isPlainName } from '../disk/files.js';
import type { LaunchContext, LaunchSite } from './launch-context.js';

type Source = Pick<LaunchContext, 'leaderAddress' | 'security' | 'settings'>;

const RETRY_MS = 500;
const RESERVED_NAME = /^(std(out|err)(--.*)?|\.hearth-.*)$/;

const loadArchives = lazyModule(() => import('../../common/archives.js'));

/** Downloads each artifact into the child's folder, and unpacks the archives among them. */
export async function fetchArtifacts(
  artifacts: Artifact[],
  { folder, account, errandCgroups }: Pick<LaunchSite, 'folder' | 'account' | 'errandCgroups'>,
  source: Source,
  signal: AbortSignal,
): Promise<void> {
  checkNames(artifacts);
  for (const artifact of artifacts) {
    const { name, unpackInto, keepArchive } = artifact;
    // An archive is by default unpacked under its own name, so it cannot lie there itself.
    const path = join(folder, unpackInto && !keepArchive ? '.hearth-archive' : name);
    let isUnpacking = false;
    try {
      await unlessAborted(downloadFromLeader(artifact, path, source, signal), signal);
      if (!unpackInto) continue;
      const archives = account ? undefined : await loadArchives();
      isUnpacking = true;
      const target = join(folder, unpackInto);
      if (account)
        await runErrand(
          { account, errandCgroups },
          { kind: 'unpack', archive: path, folder: target },
          signal,
        );
      else await archives!.unpackArchive(path, target);
      if (!keepArchive) removeFile(path);
    } catch (error) {
      // A disk that the upload has filled is not left full for the next launch.
      for (const partial of [path, join(folder, unpackInto || name)]) await removeEntry(partial);
      // Nothing about an upload keeps a worker from making an empty file.
      const { syscall } = error as NodeJS.ErrnoException;
      if (!isUnpacking && syscall !== undefined && syscall !== 'write') throw error;
      const message = `Cannot use the uploaded file ${name}: ${messageOf(error)}`;
      throw new UserError(message, 'invalid', { cause: error });
    }
  }
}

function checkNames(artifacts: Artifact[]): void {
  const taken = new Set<string>();
  const targets = artifacts.flatMap(({ name, unpackInto, keepArchive }) =>
    unpackInto && keepArchive ? [unpackInto, name] : [unpackInto || name],
  );
  for (const target of targets) {
    if (!isPlainName(target) || RESERVED_NAME.test(target) || taken.has(target)) {
      throw new UserError(
        `An uploaded file cannot be named ${JSON.stringify(target.slice(0, 80))}: a name has 1 to 200 bytes and no slash, is used once, and is not that of a log. Rename it.`,
      );
    }
    taken.add(target);
  }
}

/** A master that has frozen in mid-download must not keep a child from being killed. */
function unlessAborted(work: Promise<void>, signal: AbortSignal): Promise<void> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason as Error);
    signal.addEventListener('abort', abort);
    work.then(resolve, reject).finally(() => signal.removeEventListener('abort', abort));
  });
}

/** Waits out a change of leader, and starts again if the worker has lost the one that it reads from. */
async function downloadFromLeader(
  artifact: Artifact,
  path: string,
  source: Source,
  signal: AbortSignal,
): Promise<void> {
  const silenceMs = source.settings.get('spark.network.timeout');
  for (;;) {
    const address = source.leaderAddress();
    const connection = address && new RpcConnection(address, source.security);
    const watch = setInterval(() => {
      if (!isDeepStrictEqual(source.leaderAddress(), address)) connection?.abort();
    }, RETRY_MS);
    try {
      if (connection) return await download(artifact, path, { connection, silenceMs }, signal);
    } catch (error) {
      if (!isUnavailable(error)) throw error;
    } finally {
      clearInterval(watch);
      connection?.close();
    }
    await delay(RETRY_MS, undefined, { signal });
  }
}

async function download(
  { digest, executable }: Artifact,
  path: string,
  { connection, silenceMs }: { connection: RpcConnection; silenceMs: number },
  signal: AbortSignal,
): Promise<void> {
  removeFile(path);
  const file = createChildFile(path, executable ? 0o755 : 0o644);
  const hash = createHash('sha256');
  try {
    for await (const { data } of connection
      .service(ArtifactServiceDefinition)
      .download({ digest }, { silenceMs })) {
      signal.throwIfAborted();
      hash.update(data);
      await promisify(appendFile)(file, data);
    }
  } finally {
    closeSync(file);
  }
  if (hash.digest('hex') === digest) return;
  throw new UserError('what the master sent does not match its SHA-256 digest. Submit it again.');
}
