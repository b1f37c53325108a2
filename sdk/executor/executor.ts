import { join } from 'node:path';
import { UserError } from '../../common/errors.js';
import { formatDuration } from '../../common/format.js';
import { hearthVersion } from '../../common/package.js';
import type { MessageStream } from '../../common/rpc/message-stream.js';
import type {
  AttachRequest,
  AttachResponse,
  ExecutorWelcome,
} from '../../proto/gen/hearth/v1/executor.js';
import { PROTOCOL_VERSION } from '../plan/protocol-version.js';
import { type BlockHosting, hostBlocks } from './block-hosting.js';
import type { ExecutorOptions } from './executor-options.js';
import { type MemoryPlan, planMemory } from './memory-plan.js';
import { Outbox } from './outbox.js';
import { ParcelStore } from './parcel-store.js';
import { PartitionCache } from './partition-cache.js';
import { fetchJobFiles } from './shared-files.js';
import { exactCopy } from './thread-messages.js';
import { ThreadPool } from './thread-pool.js';

const PACKAGES_FOLDER = '.hearth-packages';
/**
 * The memory for recently used parcels, such as broadcasts, as a share of the cache's size. It
 * comes on top of the cache.
 */
const PARCELS_SHARE = 1 / 4;

/** Runs until the driver ends the stream and its threads have stopped; rejects if it had to give up. */
export async function runExecutor(options: ExecutorOptions): Promise<void> {
  if (options.settings.get('spark.io.compression.codec') === 'lzf') {
    options.log.warn('spark.io.compression.codec is lzf, which Hearth jobs lack: using lz4');
  }
  const blocks = await hostBlocks(options);
  try {
    await new Executor(options, blocks).run();
  } finally {
    await blocks.close();
  }
}

/** The executor's main thread, which runs none of the user's code and so can always answer. */
class Executor {
  private readonly stream: MessageStream<AttachResponse, AttachRequest>;
  private readonly outbox = new Outbox((message) => this.stream.send(message));
  private readonly slots: number;
  private readonly memory: MemoryPlan;
  private readonly cache: PartitionCache;
  private starting?: Promise<void>;
  private pool?: ThreadPool;
  private unansweredHeartbeats = 0;

  constructor(
    private readonly options: ExecutorOptions,
    private readonly blocks: BlockHosting,
  ) {
    const { cores, memoryMib, settings, driver } = options;
    this.slots = Math.max(1, Math.floor(cores / settings.get('spark.task.cpus')));
    this.memory = planMemory(memoryMib, this.slots, settings);
    this.cache = new PartitionCache(this.memory.storageBytes, (change) =>
      this.outbox.next.cacheChanges.push(change),
    );
    this.stream = driver.attach();
  }

  async run(): Promise<void> {
    const { applicationId, executorId, host, cores, resources, settings } = this.options;
    this.outbox.next.hello = {
      applicationId,
      executorId,
      host,
      cores,
      resources,
      blockPort: this.blocks.port,
      hearthVersion: hearthVersion(),
      protocolVersion: PROTOCOL_VERSION,
    };
    const intervalMs = settings.get('spark.executor.heartbeatInterval');
    const heartbeats = setInterval(() => this.heartbeat(intervalMs), intervalMs);
    const failure = await new Promise<Error | undefined>((closed) =>
      this.stream.listen({ message: (message) => this.receive(message), closed }),
    );
    clearInterval(heartbeats);
    // A download from a driver that has fallen silent might never end.
    if (!failure) await this.starting;
    await this.pool?.close();
    if (failure) throw failure;
  }

  private receive(message: AttachResponse): void {
    this.unansweredHeartbeats = 0;
    if (message.welcome) {
      this.starting = this.start(message.welcome).catch((error: Error) => this.stream.close(error));
    }
    this.pool?.handle(message);
  }

  private async start(welcome: ExecutorWelcome): Promise<void> {
    const { files, driverFolder, jobSettings, ioEncryptionKey } = welcome;
    // Before the threads start, as each takes a copy of the environment.
    Object.assign(process.env, welcome.secretVariables);
    const { applicationId, executorId, host, workDir, settings, log, local, driver } = this.options;
    const packageRoot = local ? welcome.driverPackageRoot : join(workDir, PACKAGES_FOLDER);
    const { slots, cache, outbox } = this;
    const { executionBytes, storageBytes, heap } = this.memory;
    const setup = {
      applicationId,
      executorId,
      host,
      workDir,
      bundlePath: await fetchJobFiles(files, this.options),
      isLocal: local,
      packageRoot,
      fileNames: files.map(({ name }) => name),
      blockDirs: this.blocks.dirs,
      ioEncryptionKey: exactCopy(ioEncryptionKey),
      settings: settings.entries(),
      jobSettings,
      executionBytes,
      storageBytes,
    };
    // With shared files it stays beside them, where a task's child processes may expect to find them.
    if (!local && files.length === 0) enterIfPossible(driverFolder);
    const parcels = new ParcelStore(
      (request) => driver.fetchFile(request),
      storageBytes * PARCELS_SHARE,
      packageRoot,
    );
    const parts = { slots, setup, heap, cache, parcels, outbox, settings, log };
    this.pool = new ThreadPool({ ...parts, logsFailures: !local });
    outbox.next.ready = true;
    log.debug({ slots, ...heap }, 'ready for tasks');
  }

  /** Counts heartbeats, not time, so that a pause of this process is not held against the driver. */
  private heartbeat(intervalMs: number): void {
    const silence = !this.options.local && this.whyToLeave(this.unansweredHeartbeats++, intervalMs);
    if (silence) return this.stream.close(new UserError(silence, 'unavailable'));
    this.outbox.next.heartbeat = { recordsReadByTask: this.pool?.recordsReadByTask() ?? {} };
  }

  /** A driver whose host still answers is only busy with its user's code, and gets longer. */
  private whyToLeave(unanswered: number, intervalMs: number): string | undefined {
    const { settings } = this.options;
    const timeoutMs = settings.get('spark.network.timeout');
    if (unanswered * intervalMs < timeoutMs) return undefined;
    if ((this.options.driverHostSilenceMs?.() ?? Infinity) >= timeoutMs)
      return `The driver has been silent for ${formatDuration(timeoutMs)} (spark.network.timeout).`;
    if (unanswered < settings.get('spark.executor.heartbeat.maxFailures')) return undefined;
    return `The driver is busy or paused, and has left ${unanswered} heartbeats unanswered (spark.executor.heartbeat.maxFailures).`;
  }
}

/** So that a relative path means to a task what it does to the driver. */
function enterIfPossible(folder: string): void {
  try {
    process.chdir(folder);
  } catch {
    // A task that looks for a file there is told so.
  }
}
