import { messageOf } from '../common/errors.js';
import type { Logger } from '../common/log.js';
import type { Address } from '../common/net/address.js';
import { RpcConnection } from '../common/rpc/client.js';
import type { Security } from '../common/security/security.js';
import { ShuffleServiceDefinition } from '../proto/gen/hearth/v1/shuffle.js';
import { whyUnreachable } from './reachability.js';

const CHECK_INTERVAL_MS = 5000;

/** A shuffle service in this process. The master must know which applications lose it with the worker. */
export interface EmbeddedShuffleService {
  applicationIds(): string[];
  onNewApplication(listener: () => void): void;
}

/** The shuffle service where this host's executors look for it, inside the worker or not. */
export class HostShuffleService {
  present = false;
  private changed: (present: boolean) => void = () => {};
  private timer: NodeJS.Timeout | undefined;
  private connection: RpcConnection | undefined;

  constructor(
    readonly address: Address,
    /** Where the worker dials it, which differs behind address translation. */
    private readonly localAddress: Address,
    private readonly security: Security,
    private readonly log: Logger,
  ) {}

  watch(changed: (present: boolean) => void): void {
    this.changed = changed;

    this.timer = setInterval(() => void this.check(), CHECK_INTERVAL_MS);
  }

  async check(): Promise<boolean> {
    const present = await whyUnreachable(this.localAddress).then(
      (cause) => cause === undefined,
      () => this.present,
    );
    if (present !== this.present) {
      this.present = present;
      this.changed(present);
    }
    return present;
  }

  /** With this worker's scratch name, the executors of the host's other workers stay. */
  async removeApplication(applicationId: string, scratchName?: string): Promise<void> {
    if (!this.present && !(await this.check())) return;
    const connection = (this.connection ??= new RpcConnection(this.localAddress, this.security));
    try {
      await connection
        .service(ShuffleServiceDefinition)
        .removeApplication({ applicationId, scratchName });
    } catch (error) {
      this.log.warn({ applicationId }, `could not tell the shuffle service: ${messageOf(error)}`);
      connection.close();
      if (this.connection === connection) this.connection = undefined;
    }
  }

  close(): void {
    clearInterval(this.timer);
    this.connection?.close();
  }
}
