import { setTimeout as delay } from 'node:timers/promises';
import type { Settings } from '../../common/config/settings.js';
import { messageOf } from '../../common/errors.js';
import { isUnavailable, type RpcConnection } from '../../common/rpc/client.js';
import { ClusterServiceDefinition } from '../../proto/gen/hearth/v1/cluster.js';
import { type ClusterClient, connectToLeader, PROBE_TIMEOUT_MS } from '../cluster-client.js';

const RETRY_MS = 250;
const PROBE_INTERVAL_MS = 2000;

/** Whichever master leads at the time. */
export class Leader {
  private connection: Promise<RpcConnection> | undefined;

  private constructor(
    private readonly settings: Settings,
    private readonly note: (line: string) => void,
    first: RpcConnection,
  ) {
    this.connection = Promise.resolve(first);
  }

  /** Fails at once if there is no leader to begin with. */
  static async connect(settings: Settings, note: (line: string) => void): Promise<Leader> {
    return new Leader(settings, note, await connectToLeader(settings));
  }

  /** Repeats the work with the next leader if this one goes away, so it must be safe to repeat. */
  async call<T>(
    work: (cluster: ClusterClient, connection: RpcConnection) => Promise<T>,
  ): Promise<T> {
    let deadlineMs: number | undefined;
    for (;;) {
      const connecting = (this.connection ??= connectToLeader(this.settings));
      try {
        return await whileAnswering(await connecting, work);
      } catch (error) {
        if (!isUnavailable(error) || Date.now() > (deadlineMs ?? Infinity)) throw error;
        if (this.connection === connecting) {
          if (deadlineMs === undefined)
            this.note(`Looking for the leading master: ${messageOf(error)}`);
          // An upload to a silent master would never end by itself.
          connecting.then((connection) => connection.abort()).catch(() => {});
          this.connection = undefined;
        }
        deadlineMs ??= Date.now() + this.settings.get('spark.hearth.submit.reconnectTimeout');
        await delay(RETRY_MS);
      }
    }
  }

  close(): void {
    this.connection?.then((connection) => connection.close()).catch(() => {});
    this.connection = undefined;
  }
}

/** An upload has no deadline, so only a probe tells a slow master from a paused one. */
async function whileAnswering<T>(
  connection: RpcConnection,
  work: (cluster: ClusterClient, connection: RpcConnection) => Promise<T>,
): Promise<T> {
  const cluster = connection.service(ClusterServiceDefinition);
  let prober: NodeJS.Timeout | undefined;
  const silence = new Promise<never>((_, reject) => {
    const probe = (): void =>
      void cluster.getMaster({}, { timeoutMs: PROBE_TIMEOUT_MS }).catch(reject);
    prober = setInterval(probe, PROBE_INTERVAL_MS);
  });
  try {
    return await Promise.race([work(cluster, connection), silence]);
  } finally {
    clearInterval(prober);
  }
}
