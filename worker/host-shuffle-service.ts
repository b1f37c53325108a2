import { messageOf } from '../common/errors.js';
import type { Logger } from '../common/log.js';
import type { Address } from '../common/net/address.js';
import { RpcConnection, type ServiceClient } from '../common/rpc/client.js';
import type { Security } from '../common/security/security.js';
import {
  type DeclareOwnerRequest,
  ShuffleServiceDefinition,
} from '../proto/gen/hearth/v1/shuffle.js';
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
  /** Why the service that answers here could not be told of an owner, the last time. */
  ownerRefusal: string | undefined;
  private readonly owners = new Map<string, DeclareOwnerRequest>();
  private isRepeating = false;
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

    this.timer = setInterval(
      () => void this.check().then(() => this.repeatOwners()),
      CHECK_INTERVAL_MS,
    );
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

  /** An executor that comes before this has arrived tries again, so no launch waits for it. */
  async declareOwner(owner: DeclareOwnerRequest): Promise<void> {
    this.owners.set(owner.applicationId, owner);
    if (!this.present && !(await this.check())) return;
    try {
      await this.call((service) => service.declareOwner(owner, { timeoutMs: CHECK_INTERVAL_MS }));
      this.ownerRefusal = undefined;
    } catch (error) {
      if (this.ownerRefusal === undefined)
        this.log.warn(
          `could not tell the shuffle service whose ${owner.applicationId} is: ${messageOf(error)}`,
        );
      this.ownerRefusal = messageOf(error);
    }
  }

  /** With this worker's scratch name, the executors of the host's other workers stay. */
  async removeApplication(applicationId: string, scratchName?: string): Promise<void> {
    this.owners.delete(applicationId);
    if (!this.present && !(await this.check())) return;
    try {
      await this.call((service) => service.removeApplication({ applicationId, scratchName }));
    } catch (error) {
      this.log.warn({ applicationId }, `could not tell the shuffle service: ${messageOf(error)}`);
    }
  }

  close(): void {
    clearInterval(this.timer);
    this.connection?.close();
  }

  /** The service may have started since, and it stores an owner only with a registered executor. */
  private async repeatOwners(): Promise<void> {
    if (this.isRepeating) return;
    this.isRepeating = true;
    for (const owner of this.owners.values()) if (this.present) await this.declareOwner(owner);
    this.isRepeating = false;
  }

  private async call(
    send: (service: ServiceClient<ShuffleServiceDefinition>) => Promise<unknown>,
  ): Promise<void> {
    const connection = (this.connection ??= new RpcConnection(this.localAddress, this.security));
    try {
      await send(connection.service(ShuffleServiceDefinition));
    } catch (error) {
      connection.close();
      if (this.connection === connection) this.connection = undefined;
      throw error;
    }
  }
}
