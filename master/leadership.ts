import { messageOf, UserError } from '../common/errors.js';
import type { Logger } from '../common/log.js';
import { MasterState } from '../proto/gen/hearth/v1/cluster.js';
import type { CoreConfig } from './core/config.js';
import type { RecordedWork } from './core/events.js';
import { MasterCore } from './core/master-core.js';
import { RECORD_PREFIX } from './core/state/records.js';
import { Leader } from './leader.js';
import { decodeRecord } from './record-codec.js';
import type { RecoveryBackend, Term } from './store/recovery-backend.js';
import { UserRegistry } from './users/registry.js';

export interface Identity {
  /** spark://host:port */
  url: string;
  webUiUrl: string;
}

export type Role =
  | { kind: 'standby' }
  /** Nothing is refused yet: callers wait for `done`, and look again. */
  | { kind: 'loading'; done: Promise<void> }
  | { kind: 'leading'; term: Term; core: MasterCore; leader: Leader }
  /** The store refused a write. The core shows what is stored, and takes no events. */
  | { kind: 'stalled'; core: MasterCore | undefined; error: UserError };

const RETRY_MS = 1000;

/** Follows the election: loads the state for each term, and drops it when the term ends. */
export class Leadership {
  role: Role = { kind: 'standby' };
  identity: Identity = { url: '', webUiUrl: '' };
  /** Loaded with the core, and so never missing while this master leads. */
  users: UserRegistry | undefined;
  /** Resolves if the stored state cannot be used, which no retry would change. */
  readonly failure: Promise<Error>;
  /** Takes ended work, if the master keeps a history. */
  archive: { file(work: RecordedWork, epoch: number): void } | undefined;
  private fail!: (error: Error) => void;
  private readonly listeners: (() => void)[] = [];
  private announced: MasterState = MasterState.STANDBY;
  /** Rises with each election and each loss, so that work for an earlier one can tell. */
  private generation = 0;

  constructor(
    private readonly backend: RecoveryBackend,
    private readonly config: CoreConfig,
    private readonly log: Logger,
  ) {
    this.failure = new Promise((resolve) => (this.fail = resolve));
  }

  get core(): MasterCore | undefined {
    return 'core' in this.role ? this.role.core : undefined;
  }

  get state(): MasterState {
    if (this.role.kind === 'standby') return MasterState.STANDBY;
    return this.role.kind === 'leading' ? this.role.core.masterState : MasterState.RECOVERING;
  }

  onChange(listener: () => void): void {
    this.listeners.push(listener);
  }

  /** Where the backend elects at once, resolves when the state is loaded, or throws why it is not. */
  async campaign(identity: Identity): Promise<void> {
    this.identity = identity;
    this.backend.campaign({
      url: identity.url,
      elected: (term) => {
        this.resign(new UserError('This master has begun a new term.', 'unavailable'));
        this.log.info({ epoch: term.epoch }, 'elected leader');
        this.role = { kind: 'loading', done: this.lead(term, this.generation) };
      },
      deposed: () => {
        this.log.warn('no longer the leader; standing by');
        this.resign(new UserError('This master is no longer the leader.', 'unavailable'));
      },
    });
    if (this.role.kind !== 'loading') return;
    const error = await Promise.race([this.failure, this.role.done]);
    if (error) throw error;
  }

  resign(error: UserError): void {
    const { role } = this;
    this.generation++;
    this.users = undefined;
    this.role = { kind: 'standby' };
    if (role.kind === 'leading') role.leader.stop(error);
    this.announceChange();
  }

  private async lead(term: Term, generation: number): Promise<void> {
    const core = await this.load(term, generation);
    if (core) this.run(term, core);
  }

  /** Undefined if the term ended meanwhile, or if loading failed and that has been dealt with. */
  private async load(term: Term, generation: number): Promise<MasterCore | undefined> {
    try {
      const stored = await term.load(RECORD_PREFIX);
      const users = this.users ?? (await UserRegistry.open(term));
      if (generation !== this.generation) return undefined;
      this.users = users;
      return new MasterCore({
        ...this.identity,
        config: this.config,
        termEpoch: term.epoch,
        durable: this.backend.durable,
        records: [...stored].map(([key, bytes]) => [key, decodeRecord(key, bytes)]),
        nowMs: Date.now(),
        random: Math.random,
      });
    } catch (error) {
      if (generation !== this.generation) return undefined;
      if (error instanceof UserError && error.kind === 'unavailable') {
        this.role = { kind: 'stalled', core: undefined, error };
        this.retry(() => void this.lead(term, generation));
      } else {
        this.fail(error as Error);
        this.role = { kind: 'standby' };
      }
      return undefined;
    }
  }

  private run(term: Term, core: MasterCore): void {
    const leader = new Leader({
      core,
      term: this.backend.durable ? term : undefined,
      log: this.log,
      hasUsers: () => this.users?.hasUsers === true,
      file: (work) => this.archive?.file(work, core.epoch),
      changed: () => this.announceChange(),
      writeFailed: (error) => void this.stall(term, leader, error),
    });
    this.role = { kind: 'leading', term, core, leader };
    this.announced = MasterState.UNSPECIFIED;
    leader.start();
  }

  /**
   * Goes back to what the store holds, just as a restart would, so that nothing which was refused
   * lives on in memory. Running work is untouched, and its owners attach again.
   */
  private async stall(term: Term, leader: Leader, cause: unknown): Promise<void> {
    const kind = cause instanceof UserError ? cause.kind : 'unavailable';
    const message = `The master could not store a change. ${messageOf(cause)}`;
    const error = new UserError(message, 'unavailable');
    this.log.error(message);
    this.role = { kind: 'stalled', core: undefined, error };
    leader.stop(error, new UserError(message, kind));
    this.announceChange();
    const core = await this.load(term, this.generation);
    if (!core) return;
    this.role = { kind: 'stalled', core, error };
    this.retry(() => this.run(term, core));
  }

  private retry(action: () => void): void {
    const { generation } = this;
    setTimeout(() => generation === this.generation && action(), RETRY_MS).unref();
  }

  private announceChange(): void {
    if (this.state === this.announced) return;
    this.announced = this.state;
    // Deferred, as a listener may well call back into the master.
    for (const listener of this.listeners) queueMicrotask(listener);
  }
}
