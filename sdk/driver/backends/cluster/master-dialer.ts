import { UserError } from '../../../../common/errors.js';
import { type Address, masterUrl } from '../../../../common/net/address.js';
import { noAnswer, SilenceTimer } from '../../../../common/net/silence.js';
import { isUnavailable, RpcConnection } from '../../../../common/rpc/client.js';
import type { MessageStream } from '../../../../common/rpc/message-stream.js';
import type { Security } from '../../../../common/security/security.js';
import {
  type ApplicationEvent,
  type ApplicationMessage,
  type ApplicationRegistration,
  ApplicationServiceDefinition,
} from '../../../../proto/gen/hearth/v1/application.js';
import {
  ClusterServiceDefinition,
  type MasterInfo,
} from '../../../../proto/gen/hearth/v1/cluster.js';
import type { MasterMessage } from '../../core/messages.js';

export interface DialerOptions {
  security: Security;
  /** How long a master that has answered may be silent before it is dialled anew. */
  silenceMs: number;
}

export interface DialerListener {
  registration(): ApplicationRegistration;
  /** Whether the driver is attached to another master. If so, this one is only asked who leads. */
  isAttachedElsewhere(): boolean;
  /** Takes that answer, and returns whether to register here. */
  shouldMove(master: MasterInfo): boolean;
  event(event: ApplicationEvent): void;
  /** Without an error if the master ended the stream, as a standby does. */
  dropped(error: Error | undefined): void;
}

const ANSWER_TIMEOUT_MS = 10_000;
const REDIAL_MS = 500;
const QUESTIONS_PER_SILENCE = 4;

/** Keeps trying one master: to register, or to see whether it has become the leader. */
export class MasterDialer {
  readonly url: string;
  private connection?: RpcConnection;
  private stream?: MessageStream<ApplicationEvent, ApplicationMessage>;
  /**
   * The connection that fell silent. It stays open until the master answers on another, as the
   * master may still hear it, and would begin the grace period at its end.
   */
  private forsaken?: RpcConnection;
  private silence?: SilenceTimer;
  private timer?: NodeJS.Timeout;
  private closed = false;

  constructor(
    readonly address: Address,
    private readonly options: DialerOptions,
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
    this.stopTimers();
    this.forsaken?.abort();
    this.stream?.close(new UserError('The driver has stopped.', 'unavailable'));
    this.connection?.close();
  }

  private connect(): RpcConnection {
    return (this.connection ??= new RpcConnection(this.address, this.options.security));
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
    this.dropForsaken();
    if (!this.closed && this.listener.shouldMove(master)) this.attach();
    else this.redial(undefined);
  }

  private attach(): void {
    const connection = this.connect();
    const stream = connection.service(ApplicationServiceDefinition).attach();
    let hasAnswered = false;
    this.stream = stream;
    this.silence = new SilenceTimer(ANSWER_TIMEOUT_MS, () =>
      this.redial(noAnswer(ANSWER_TIMEOUT_MS)),
    );
    this.send({ $case: 'register', value: this.listener.registration() });
    stream.listen({
      message: (event) => {
        if (stream !== this.stream) return;
        if (!hasAnswered) this.keepAsking(connection);
        hasAnswered = true;
        this.silence?.heard();
        this.listener.event(event);
      },
      closed: (error) => {
        if (stream === this.stream) this.redial(error);
      },
    });
  }

  /** A master writes only when it has news, so it is asked a question that every release answers. */
  private keepAsking(connection: RpcConnection): void {
    const { silenceMs } = this.options;
    this.dropForsaken();
    this.stopTimers();
    const silence = (this.silence = new SilenceTimer(silenceMs, () => {
      this.forsaken = connection;
      this.connection = undefined;
      this.redial(noAnswer(silenceMs));
    }));
    const cluster = connection.service(ClusterServiceDefinition);
    const ask = (): void =>
      void cluster.getMaster({}, { timeoutMs: silenceMs }).then(
        () => silence.heard(),
        (error: unknown) => isUnavailable(error) || silence.heard(),
      );
    this.timer = setInterval(ask, silenceMs / QUESTIONS_PER_SILENCE);
  }

  private dropForsaken(): void {
    this.forsaken?.abort();
    this.forsaken = undefined;
  }

  private stopTimers(): void {
    clearTimeout(this.timer);
    this.silence?.stop();
  }

  private redial(error: Error | undefined): void {
    if (this.closed) return;
    this.stopTimers();
    this.stream = undefined;
    if (error) {
      // A new connection is free of TCP's and gRPC's back-off.
      this.connection?.abort();
      this.connection = undefined;
    }
    // Spread out, as every driver loses a master at the same moment.
    this.timer = setTimeout(() => this.tryNow(), REDIAL_MS * (0.5 + Math.random()));
    this.listener.dropped(error);
  }
}
