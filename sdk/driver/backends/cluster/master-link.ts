import { randomUUID } from 'node:crypto';
import { UserError } from '../../../../common/errors.js';
import { type Address, masterUrl, parseMasterUrl } from '../../../../common/net/address.js';
import { isUnavailable } from '../../../../common/rpc/client.js';
import type {
  ApplicationAccepted,
  ApplicationDescription,
  ApplicationEvent,
  ApplicationRegistration,
} from '../../../../proto/gen/hearth/v1/application.js';
import { MasterState } from '../../../../proto/gen/hearth/v1/cluster.js';
import type { MasterMessage } from '../../core/messages.js';
import { type DialerOptions, MasterDialer } from './master-dialer.js';

export type MasterNews = NonNullable<ApplicationEvent['kind']>;

export interface MasterLinkOptions extends DialerOptions {
  masters: Address[];
  description: ApplicationDescription;
  /** For the first registration: how long to try masters that do not answer, and standbys. */
  patienceMs: { unreachable: number; leaderless: number };
  /** From the leader only. `accepted` comes again after each reconnection. */
  news(news: MasterNews): void;
  lost(cause: string): void;
}

const MAX_UNSENT_MESSAGES = 1000;
const MAX_MASTERS = 32;

/**
 * The driver's tie to whichever master leads. The others are asked all the while, as a leader that
 * is paused or cut off never closes its stream, and only a later epoch shows that it was replaced.
 */
export class MasterLink {
  /** Rejects if no master takes the application. */
  readonly registered: Promise<void>;
  private settle!: { resolve(): void; reject(error: Error): void };
  private readonly dialers = new Map<string, MasterDialer>();
  /** Why each master has not taken the application yet; undefined for a standby. */
  private readonly problems = new Map<string, string | undefined>();
  private readonly token = randomUUID();
  private readonly startedAtMs = performance.now();
  private readonly unsent: MasterMessage[] = [];
  private applicationId = '';
  private leader?: MasterDialer;
  private epoch = 0;

  constructor(private readonly options: MasterLinkOptions) {
    this.registered = new Promise((resolve, reject) => (this.settle = { resolve, reject }));
    for (const address of options.masters) this.dial(address);
  }

  get connected(): boolean {
    return this.leader !== undefined;
  }

  get leaderAddress(): Address | undefined {
    return this.leader?.address;
  }

  get registration(): ApplicationRegistration {
    const { token, applicationId } = this;
    return { token, applicationId, description: this.options.description };
  }

  /** Keeps the message for the next leader if there is none. */
  send(message: MasterMessage): void {
    if (this.leader) this.leader.send(message);
    else if (this.unsent.push(message) > MAX_UNSENT_MESSAGES) this.unsent.shift();
  }

  close(): void {
    for (const dialer of this.dialers.values()) dialer.close();
    this.leader = undefined;
  }

  private dial(address: Address): void {
    const url = masterUrl(address);
    if (this.dialers.has(url) || this.dialers.size >= MAX_MASTERS) return;
    const dialer: MasterDialer = new MasterDialer(address, this.options, {
      registration: () => this.registration,
      isAttachedElsewhere: () => this.connected,
      shouldMove: ({ state, epoch, leaderUrl }) => {
        this.learnOf(leaderUrl);
        return state !== MasterState.STANDBY && epoch > this.epoch;
      },
      event: (event) => this.hear(dialer, event),
      dropped: (error) => this.dropped(dialer, error),
    });
    this.dialers.set(url, dialer);
  }

  private learnOf(leaderUrl: string): void {
    if (leaderUrl) for (const address of parseMasterUrl(leaderUrl)) this.dial(address);
  }

  private hear(from: MasterDialer, { epoch, kind: news }: ApplicationEvent): void {
    if (!news) return;
    if (news.$case === 'notLeader') return this.learnOf(news.value.leaderUrl);
    if (from !== this.leader) {
      // Two masters of separate clusters may both have taken the first registration.
      const isOther = news.$case === 'accepted' && !this.isOurs(news.value);
      if (isOther) from.send({ $case: 'finish', value: { failure: 'It runs on another master.' } });
      const isStray = this.leader !== undefined && news.$case !== 'accepted';
      if (isOther || isStray || epoch < this.epoch) return from.hangUp();
      if (news.$case === 'accepted') this.follow(from, epoch, news.value);
    }
    if (news.$case === 'removed' && !this.applicationId)
      return this.giveUp(
        new UserError(`The master refused the application: ${news.value.message}`),
      );
    this.options.news(news);
  }

  private isOurs({ applicationId }: ApplicationAccepted): boolean {
    return !this.applicationId || applicationId === this.applicationId;
  }

  private follow(leader: MasterDialer, epoch: number, accepted: ApplicationAccepted): void {
    this.leader?.hangUp();
    this.leader = leader;
    this.epoch = epoch;
    this.applicationId = accepted.applicationId;
    this.settle.resolve();
    for (const message of this.unsent.splice(0)) leader.send(message);
  }

  private dropped(dialer: MasterDialer, error: Error | undefined): void {
    if (dialer === this.leader) {
      this.leader = undefined;
      this.options.lost(error?.message ?? 'it closed the connection');
    }
    if (this.applicationId) return;
    if (error && !isUnavailable(error)) return this.giveUp(error);
    this.problems.set(dialer.url, error?.message);
    if (this.problems.size === this.dialers.size) this.checkPatience();
  }

  private checkPatience(): void {
    const { unreachable, leaderless } = this.options.patienceMs;
    const hasStandby = [...this.problems.values()].includes(undefined);
    if (performance.now() - this.startedAtMs < (hasStandby ? leaderless : unreachable)) return;
    const causes = [...this.problems]
      .map(([url, problem]) => problem ?? `${url} is a standby`)
      .join('; ');
    const urls = [...this.problems.keys()].join(', ');
    const message = hasStandby
      ? `No master leads: ${causes}. Check ZooKeeper, or raise spark.hearth.driver.registrationTimeout.`
      : `Cannot reach a master at ${urls}: ${causes}. Check the URL and that the master runs, or use --master 'local[*]'.`;
    this.giveUp(new UserError(message, 'unavailable'));
  }

  private giveUp(error: Error): void {
    this.close();
    this.settle.reject(error);
  }
}
