import type { Settings } from '../../common/config/settings.js';
import { UserError } from '../../common/errors.js';
import type { Logger } from '../../common/log.js';
import type { Handlers, RpcServer } from '../../common/rpc/server.js';
import type { Security } from '../../common/security/security.js';
import {
  ArtifactServiceDefinition,
  type DownloadResponse,
  type UploadRequest,
  type UploadResponse,
} from '../../proto/gen/hearth/v1/artifact.js';
import type { Artifact } from '../../proto/gen/hearth/v1/launch.js';
import type { Term } from '../store/recovery-backend.js';
import { UploadRegistry } from './upload-registry.js';
import { recordStorage, scratchStorage } from './upload-storage.js';

export interface ArtifactStoreOptions {
  settings: Settings;
  log: Logger;
  /** The recovery backend's `durable`. */
  durable: boolean;
  /** Undefined on a standby, and until the master has loaded its drivers. */
  term: () => Term | undefined;
  /** The digests that live drivers refer to. Undefined while the master has no state loaded. */
  referenced: () => ReadonlySet<string> | undefined;
}

const MIB = 1024 * 1024;
const SWEEP_INTERVAL_MS = 5000;

/** Files that clients upload, kept while a live driver refers to them. */
export class ArtifactStore {
  private opened: { term: Term; registry: Promise<UploadRegistry> } | undefined;
  private readonly sweeper = setInterval(() => void this.sweep(), SWEEP_INTERVAL_MS).unref();

  constructor(private readonly options: ArtifactStoreOptions) {}

  serve(server: RpcServer, security: Security): void {
    const handlers: Handlers<typeof ArtifactServiceDefinition> = {
      upload: (requests, { caller }) => this.upload(requests, caller.user),
      download: ({ digest }, { caller }) => {
        security.authorize(caller, 'daemon');
        return this.download(digest);
      },
    };
    const silenceMs = this.options.settings.get('spark.network.timeout');
    server.add(ArtifactServiceDefinition, 'submit', handlers, { silenceMs });
  }

  /** Call just before accepting a driver. Throws if one of its files is not here, or is another's. */
  async claim(artifacts: readonly Artifact[], user?: string): Promise<void> {
    if (artifacts.length === 0) return;
    const registry = await this.registry();
    for (const { digest } of artifacts) registry.claim(digest, user);
  }

  close(): void {
    clearInterval(this.sweeper);
  }

  private async upload(
    requests: AsyncIterable<UploadRequest>,
    user?: string,
  ): Promise<UploadResponse> {
    const registry = await this.registry();
    // Not `for await`, which on a refusal would destroy the call before the refusal is sent.
    const iterator = requests[Symbol.asyncIterator]();
    const first = await iterator.next();
    const expected = first.done ? undefined : first.value.expected;
    const { digest, sizeBytes } = await registry.add(dataOf(first, iterator), expected, user);
    return { digest, sizeBytes };
  }

  private async *download(digest: string): AsyncIterable<DownloadResponse> {
    for await (const data of (await this.registry()).read(digest))
      yield { data: Buffer.from(data) };
  }

  private async sweep(): Promise<void> {
    if (!this.options.term()) return;
    try {
      await (await this.registry()).sweep();
    } catch (error) {
      this.options.log.warn({ err: error }, 'could not remove unneeded uploads');
    }
  }

  private registry(): Promise<UploadRegistry> {
    const term = this.options.term();
    if (!term) throw notLeading();
    if (this.opened?.term !== term) {
      this.opened = { term, registry: this.open(term) };
      this.opened.registry.catch(() => (this.opened = undefined));
    }
    return this.opened.registry;
  }

  private open(term: Term): Promise<UploadRegistry> {
    const { settings, durable, referenced } = this.options;
    const inZooKeeper = settings.get('spark.deploy.recoveryMode') === 'ZOOKEEPER';
    return UploadRegistry.open(durable ? recordStorage(term) : scratchStorage(), {
      maxSizeBytes: settings.get('spark.hearth.artifacts.maxSize'),
      maxTotalBytes:
        settings.get('spark.hearth.artifacts.maxTotalSize') ?? (inZooKeeper ? 128 : 4096) * MIB,
      referenced,
      now: Date.now,
    });
  }
}

function notLeading(): UserError {
  return new UserError('This master does not lead, so it holds no uploads.', 'unavailable');
}

async function* dataOf(
  first: IteratorResult<UploadRequest>,
  rest: AsyncIterator<UploadRequest>,
): AsyncIterable<Uint8Array> {
  for (let next = first; !next.done; next = await rest.next()) yield next.value.data;
}
