import { UserError } from '../../common/errors.js';
import { type Address, masterUrl } from '../../common/net/address.js';
import { RpcConnection } from '../../common/rpc/client.js';
import type { MessageStream } from '../../common/rpc/message-stream.js';
import type { Security } from '../../common/security/security.js';
import {
  type ApplicationEvent,
  type ApplicationMessage,
  type ApplicationRegistration,
  ApplicationServiceDefinition,
} from '../../proto/gen/hearth/v1/application.js';
import { ClusterServiceDefinition, type MasterInfo } from '../../proto/gen/hearth/v1/cluster.js';
import type { MasterMessage } from './core/messages.js';

export interface DialerListener {
  registration(): ApplicationRegistration;
  /** While it is, this master is only asked who leads. */
  isAttachedElsewhere(): boolean;
  /** Takes that answer, and returns whether to register here. */
  shouldMove(master: MasterInfo): boolean;
  event(event: ApplicationEvent): void;
  /** Without an error if the master ended the stream, as a standby does. */
  dropped(error: Error | undefined): void;
}

const ANSWER_TIMEOUT_MS = 10_000;
const REDIAL_MS = 500;

/** Keeps trying one master: to register, or to see whether it has become the leader. */
export class MasterDialer {
  readonly url: string;
  private connection?: RpcConnection;
  private stream?: MessageStream<ApplicationEvent, ApplicationMessage>;
  private timer?: NodeJS.Timeout;
  private closed = false;

  constructor(
    readonly address: Address,
    private readonly security: Security,
    private readonly listener: DialerListener,
  ) {
    this.url = masterUrl(address);
    this.tryNow();
  }

  send(kind: MasterMessage): void {
    this.stream?.send({ kind });
  }

  /** Ends the present stream; another follows. */
  hangUp(): void {
    this.stream?.close();
  }

  close(): void {
    this.closed = true;
    clearTimeout(this.timer);
    this.stream?.close(new UserError('The driver has stopped.', 'unavailable'));
    this.connection?.close();
  }

  private connect(): RpcConnection {
    return (this.connection ??= new RpcConnection(this.address, this.security));
  }

  private tryNow(): void {
    if (this.listener.isAttachedElsewhere())
      this.probe().catch((error: Error) => this.redial(error));
    else this.attach();
  }

  /** This may be the leader under another name, where a second stream would displace the first. */
  private async probe(): Promise<void> {
    const cluster = this.connect().service(ClusterServiceDefinition);
    const master = await cluster.getMaster({}, { timeoutMs: ANSWER_TIMEOUT_MS });
    if (!this.closed && this.listener.shouldMove(master)) this.attach();
    else this.redial(undefined);
  }

  private attach(): void {
    const stream = this.connect().service(ApplicationServiceDefinition).attach();
    this.stream = stream;
    const silent = new UserError(`no answer in ${ANSWER_TIMEOUT_MS / 1000} s`, 'unavailable');
    this.timer = setTimeout(() => stream.close(silent), ANSWER_TIMEOUT_MS);
    this.send({ $case: 'register', value: this.listener.registration() });
    stream.listen({
      message: (event) => {
        clearTimeout(this.timer);
        this.listener.event(event);
      },
      closed: (error) => this.redial(error),
    });
  }

  private redial(error: Error | undefined): void {
    if (this.closed) return;
    clearTimeout(this.timer);
    if (error) {
      // A new connection is free of gRPC's back-off.
      this.connection?.close();
      this.connection = undefined;
    }
    // Spread out, as every driver loses a master at the same moment.
    this.timer = setTimeout(() => this.tryNow(), REDIAL_MS * (0.5 + Math.random()));
    this.listener.dropped(error);
  }
}
