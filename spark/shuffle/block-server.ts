import type { Socket } from 'node:net';
import { messageOf } from '../../common/errors.js';
import type { ProtocolServer } from '../../common/net/listener.js';
import { deriveUserSecret } from '../../common/security/user-secret.js';
import { type Attempt, proves } from '../auth/proof.js';
import { SparkTransport, type TransportOptions } from '../transport/transport.js';
import { BlockSession } from './block-session.js';
import type { ExecutorDirs } from './layout.js';
import { loadNativeIo, type NativeIo } from './native-io.js';
import { BlockResolver } from './resolver.js';
import type { ExecutorDirectory, ServerContext } from './server-context.js';
import { BlockServerStats } from './stats.js';

export interface BlockServerOptions extends TransportOptions {
  executors: ExecutorDirectory;
}

/** One lost file can fail thousands of blocks at once. */
const MAX_FAILURES_LOGGED_PER_SECOND = 20;

/** Serves Spark's block protocol, for a shuffle service or for one executor's own files. */
export class BlockServer implements ProtocolServer {
  readonly stats = new BlockServerStats();
  readonly resolver: BlockResolver;
  private readonly transport: SparkTransport;
  private readonly context: ServerContext;
  private readonly sockets = new Set<Socket>();
  private nativeIo: { loaded: NativeIo | undefined } | undefined;
  private logged = { second: 0, count: 0 };

  constructor(private readonly options: BlockServerOptions) {
    const { settings, executors } = options;
    this.transport = new SparkTransport({
      ...options,
      findSecret: (attempt) => this.ownersSecret(attempt),
    });
    this.resolver = new BlockResolver({
      maxOpenFiles: settings.get('spark.hearth.shuffle.maxOpenFiles'),
      indexCacheBytes: settings.get('spark.shuffle.service.index.cache.size'),
    });
    this.context = {
      executors,
      resolver: this.resolver,
      stats: this.stats,
      maxBlocksInTransfer: settings.get('spark.shuffle.maxChunksBeingTransferred') ?? Infinity,
      native: () => (this.nativeIo ??= { loaded: this.loadNative() }).loaded,
      noteFailure: (peer, reason) => this.noteFailure(peer, reason),
    };
  }

  accept(socket: Socket): void {
    this.stats.connections = this.sockets.add(socket).size;
    socket.once('close', () => {
      this.sockets.delete(socket);
      this.stats.connections = this.sockets.size;
    });
    void this.serve(socket);
  }

  /** Closes an executor's files, so that deleting them frees their space at once. */
  forget({ localDirs }: ExecutorDirs): void {
    for (const dir of localDirs) this.resolver.forgetUnder(`${dir}/`);
  }

  close(): void {
    for (const socket of this.sockets) socket.destroy();
    this.resolver.forgetUnder('');
  }

  private async serve(socket: Socket): Promise<void> {
    const accepted = await this.transport.acceptChannel(socket);
    if (!accepted) return;
    this.tune(socket);
    this.stats.sessions++;
    new BlockSession(accepted.channel, accepted, this.context).readIfRoom();
    await accepted.channel.closed;
    this.stats.sessions--;
  }

  /** A client names its application in the handshake, so there is only one secret to try. */
  private ownersSecret({ applicationId, proof }: Attempt): string | undefined {
    const key = this.options.executors.ownerOf?.(applicationId);
    const secret = key && deriveUserSecret(this.options.security.secret!, key);
    return secret && proves(secret, proof) ? secret : undefined;
  }

  private tune(socket: Socket): void {
    const { settings } = this.options;
    socket.setTimeout(settings.get('spark.shuffle.io.connectionTimeout'), () => socket.destroy());
    for (const which of ['send', 'receive'] as const) {
      const sizeBytes = settings.get(`spark.shuffle.io.${which}Buffer`);
      if (sizeBytes > 0) this.context.native()?.setSocketBuffer(socket, which, sizeBytes);
    }
  }

  private loadNative(): NativeIo | undefined {
    if (!this.options.settings.get('spark.hearth.shuffle.nativeIo')) return undefined;
    try {
      return loadNativeIo();
    } catch (error) {
      this.options.log.info(`serving blocks without native calls: ${messageOf(error)}`);
      return undefined;
    }
  }

  private noteFailure(peer: string, reason: string): void {
    this.stats.failures++;
    const second = Math.floor(performance.now() / 1000);
    if (second !== this.logged.second) this.logged = { second, count: 0 };
    if (++this.logged.count <= MAX_FAILURES_LOGGED_PER_SECOND)
      this.options.log.warn({ peer }, `a shuffle request failed: ${reason}`);
  }
}
