import type { RecordChange } from '../../master/store/recovery-backend.js';
import type { StoredRecord } from '../../proto/gen/hearth/v1/master_state.js';
import type { Host, Network } from './network.js';
import type { Timeline } from './timeline.js';

export const STORE = 'store';
const SESSION_TICKS = 3;

interface Candidate extends Host {
  lead(term: number): void;
  depose(term: number): void;
}

/** With the record that was encoded, for the checks. */
type Change = RecordChange & { record: StoredRecord | undefined };

/** The recovery backend: fenced writes, and an election whose loser hears of it late. */
export class Store {
  readonly records = new Map<string, Uint8Array>();
  term = 0;
  maxDelayMs = 10;
  /** How often a write is refused, as by a full disk. */
  refusalChance = 0;
  onWrite = (_changes: Change[]): void => {};
  /** Strikes once, between a write's becoming durable and its sender's hearing so. */
  ambush: ((sender: Candidate) => void) | undefined;
  private holder: { master: Candidate; life: number; silentTicks: number } | undefined;

  constructor(
    private readonly time: Timeline,
    private readonly network: Network,
  ) {}

  /** Call once a second. */
  elect(masters: Candidate[]): void {
    const { holder, time } = this;
    if (holder) {
      const alive =
        holder.master.life === holder.life && this.network.answers(STORE, holder.master);
      holder.silentTicks = alive ? 0 : holder.silentTicks + 1;
      if (holder.silentTicks < SESSION_TICKS) return;
      this.expire();
    }
    const candidates = masters.filter((master) => this.network.answers(STORE, master));
    if (candidates.length === 0) return;
    const master = time.pick(candidates);
    this.holder = { master, life: master.life, silentTicks: 0 };
    master.lead(++this.term);
  }

  expire(): void {
    const { holder, term } = this;
    this.holder = undefined;
    holder?.master.after(this.time.between(0, 8000), () => holder.master.depose(term));
  }

  isCurrent(term: number): boolean {
    return this.holder !== undefined && term === this.term;
  }

  /** A write that is on its way is applied even if its sender has crashed. */
  write(master: Candidate, term: number, changes: Change[], done: (stored: boolean) => void): void {
    const { time } = this;
    const { life } = master;
    const arrive = (): void => {
      if (this.isCurrent(term) && !this.network.reaches(STORE, master.name))
        return time.after(500, arrive);
      const stored = this.isCurrent(term) && !time.chance(this.refusalChance);
      if (stored) this.apply(changes);
      if (stored) this.ambush?.(master);
      const replyLost = time.chance(this.refusalChance / 2);
      if (master.life === life)
        master.after(time.between(0, this.maxDelayMs), () => done(stored && !replyLost));
    };
    time.after(time.between(1, this.maxDelayMs), arrive);
  }

  private apply(changes: Change[]): void {
    this.time.print?.(
      STORE,
      'writes',
      changes.map(({ key, value }) => (value ? key : `-${key}`)),
    );
    for (const { key, value } of changes) {
      if (value) this.records.set(key, value);
      else this.records.delete(key);
    }
    this.onWrite(changes);
  }
}
