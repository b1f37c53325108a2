import { messageOf, UserError } from '../common/errors.js';
import type { Logger } from '../common/log.js';
import { type Address, formatAddress, masterUrl, parseAddress } from '../common/net/address.js';
import { noAnswer, redialAfterMs } from '../common/net/silence.js';
import { RpcConnection } from '../common/rpc/client.js';
import type { MessageStream } from '../common/rpc/message-stream.js';
import type { Security } from '../common/security/security.js';
import {
  type Heartbeat,
  type WorkerAccepted,
  type WorkerCommand,
  type WorkerMessage,
  WorkerServiceDefinition,
} from '../proto/gen/hearth/v1/worker.js';
import type { LinkId, WorkerEvent } from './core/protocol.js';

export interface MasterLinksOptions {
  masters: Address[];
  workerTimeoutMs: number;
  security: Security;
  log: Logger;
  dispatch(event: WorkerEvent): void;
  heartbeat(): Heartbeat;
  /** While it is, heartbeats are frequent, so that pages show live usage. */
  isBusy(): boolean;
}

interface Link {
  id: LinkId;
  address: Address;
  connection: RpcConnection;
  stream: MessageStream<WorkerCommand, WorkerMessage>;
  /** When the oldest message that has had no answer was sent. */
  waitingSinceMs?: number;
}

/** A standby takes over within seconds, and is asked often until then. */
const EAGER_RETRY_MS = 200;
const EAGER_FOR_MS = 30_000;
const PATIENT_RETRY_MS = 1000;
const FREQUENT_HEARTBEAT_MS = 2000;
/** After this long without an answer from the leader, the other masters are asked as well. */
const SUSPICION_MS = 1500;
const GOODBYE_MS = 1000;

/** The streams to masters: finds the leader, sends it heartbeats, and notices when it is silent. */
export class MasterLinks {
  private readonly links = new Map<LinkId, Link>();
  private readonly lastFailures = new Map<string, string>();
  private following: { link: Link; accepted: WorkerAccepted } | undefined;
  /** A leader that the worker was not told of, but a standby named. */
  private named: Address | undefined;
  /**
   * The connection to a leader that fell silent. It stays open until another is made, as the leader
   * may still hear it, and would take its end for the end of this process.
   */
  private forsaken: RpcConnection | undefined;
  private nextId = 1;
  private lostAtMs = performance.now();
  private beatAtMs = 0;
  private timer: NodeJS.Timeout | undefined;
  private closed = false;
  private leaderHungUp: (() => void) | undefined;

  constructor(private readonly options: MasterLinksOptions) {}

  get leader(): (WorkerAccepted & { address: Address }) | undefined {
    return this.following && { ...this.following.accepted, address: this.following.link.address };
  }

  /** The masters that it was told of, and any other that it has been sent to. */
  get masters(): Address[] {
    const all = [...this.options.masters, ...(this.named ? [this.named] : [])];
    return [...new Map(all.map((address) => [formatAddress(address), address])).values()];
  }

  start(): void {
    this.tick();
  }

  send(id: LinkId, message: WorkerMessage): void {
    this.links.get(id)?.stream.send(message);
  }

  /** Sends a heartbeat now, if there is a leader. */
  beat(): void {
    const leader = this.following?.link;
    if (!leader) return;
    this.beatAtMs = performance.now();
    leader.waitingSinceMs ??= this.beatAtMs;
    leader.stream.send({ kind: { $case: 'heartbeat', value: this.options.heartbeat() } });
  }

  follow(id: LinkId, accepted: WorkerAccepted): void {
    const link = this.links.get(id);
    if (!link) return;
    const former = this.following?.link;
    this.following = { link, accepted };
    if (former) this.drop(former.id, 'another master leads');
    this.forsaken?.abort();
    this.forsaken = undefined;
    this.lastFailures.clear();
    this.options.log.info({ master: accepted.masterUrl }, 'registered with the master');
    this.tickIn(this.beatIntervalMs());
  }

  drop(id: LinkId, reason: string, leaderUrl?: string): void {
    this.named = parseAddress(leaderUrl?.replace(/^spark:\/\//, '') ?? '') ?? this.named;
    this.links.get(id)?.stream.close(new UserError(reason, 'unavailable'));
  }

  /** With `flush`, gives the leader a moment to read what was sent and hang up. */
  async close(flush: boolean): Promise<void> {
    this.closed = true;
    clearTimeout(this.timer);
    if (flush && this.following) {
      await new Promise<void>((resolve) => {
        this.leaderHungUp = resolve;
        setTimeout(resolve, GOODBYE_MS).unref();
      });
    }
    for (const id of this.links.keys()) this.drop(id, 'the worker is stopping');
    this.forsaken?.abort();
  }

  private tick(): void {
    const nowMs = performance.now();
    const silenceMs = redialAfterMs(this.options.workerTimeoutMs);
    const waitedMs = (link: Link): number => nowMs - (link.waitingSinceMs ?? nowMs);
    for (const link of this.links.values()) {
      if (waitedMs(link) > silenceMs) this.forsake(link, noAnswer(silenceMs));
    }
    const leader = this.following?.link;
    if (leader) this.beatIfDue(nowMs);
    const isSeeking = !leader || waitedMs(leader) > SUSPICION_MS;
    if (isSeeking) for (const address of this.masters) this.dial(address, nowMs);

    const isEager = leader !== undefined || nowMs - this.lostAtMs < EAGER_FOR_MS;
    // Spread, so that a fleet of workers does not dial in step.
    const retryMs = (isEager ? EAGER_RETRY_MS : PATIENT_RETRY_MS) * (0.5 + Math.random() / 2);
    this.tickIn(isSeeking ? retryMs : this.beatIntervalMs());
  }

  private forsake(link: Link, error: Error): void {
    if (link === this.following?.link) this.forsaken = link.connection;
    else link.connection.abort();
    this.linkClosed(link, error);
  }

  private tickIn(delayMs: number): void {
    clearTimeout(this.timer);
    if (!this.closed) this.timer = setTimeout(() => this.tick(), delayMs);
  }

  private beatIntervalMs(): number {
    return Math.min(FREQUENT_HEARTBEAT_MS, this.requestedIntervalMs());
  }

  private requestedIntervalMs(): number {
    return this.following?.accepted.heartbeatIntervalMs || this.options.workerTimeoutMs / 4;
  }

  private beatIfDue(nowMs: number): void {
    const isFrequent = this.options.isBusy() || this.masters.length > 1;
    const intervalMs = isFrequent ? this.beatIntervalMs() : this.requestedIntervalMs();
    // At the tick before it is due rather than at the one after.
    if (nowMs - this.beatAtMs < intervalMs - 0.9 * this.beatIntervalMs()) return;
    this.beat();
  }

  private dial(address: Address, nowMs: number): void {
    const isDialled = (link: Link): boolean =>
      formatAddress(link.address) === formatAddress(address);
    if ([...this.links.values()].some(isDialled)) return;
    const connection = new RpcConnection(address, this.options.security);
    const stream = connection.service(WorkerServiceDefinition).attach();
    const link: Link = { id: this.nextId++, address, connection, stream, waitingSinceMs: nowMs };
    this.links.set(link.id, link);
    stream.listen({
      message: (command) => {
        link.waitingSinceMs = undefined;
        this.options.dispatch({ kind: 'command', link: link.id, command });
      },
      closed: (error) => this.linkClosed(link, error),
    });
    this.options.dispatch({ kind: 'link-opened', link: link.id });
  }

  private linkClosed(link: Link, error: Error | undefined): void {
    if (!this.links.delete(link.id)) return;
    link.connection.close();
    this.options.dispatch({ kind: 'link-closed', link: link.id });
    const wasLeader = link === this.following?.link;
    if (wasLeader) {
      this.following = undefined;
      this.lostAtMs = performance.now();
      this.leaderHungUp?.();
      this.tickIn((Math.random() * EAGER_RETRY_MS) / 4);
    }
    if (!this.following && !this.closed) this.logFailure(link.address, wasLeader, error);
  }

  /** Each cause once, as the worker may wait for days. */
  private logFailure(address: Address, wasLeader: boolean, error: Error | undefined): void {
    const master = masterUrl(address);
    const reason = error ? messageOf(error) : 'it closed the stream';
    const cause = reason.replace(/\d+/g, '');
    if (this.lastFailures.get(master) === cause) return;
    this.lastFailures.set(master, cause);
    this.options.log.warn(
      { master, reason },
      wasLeader ? 'lost the master' : 'waiting for a master',
    );
  }
}
