import type { CoreConfig } from '../../master/core/config.js';
import type { MasterEvent, Output, Request } from '../../master/core/events.js';
import { MasterCore } from '../../master/core/master-core.js';
import { Outbox } from '../../master/core/outbox.js';
import { decodeRecord, encodeRecord } from '../../master/record-codec.js';
import type { ApplicationMessage } from '../../proto/gen/hearth/v1/application.js';
import type { WorkerMessage } from '../../proto/gen/hearth/v1/worker.js';
import { type End, Host } from './network.js';
import { ReasonWatch } from './reasons.js';
import type { Store } from './store.js';
import type { Timeline } from './timeline.js';

export type ToMaster =
  | { kind: 'worker-message'; message: WorkerMessage }
  | { kind: 'application-message'; message: ApplicationMessage }
  | { kind: 'request'; request: Request };

/** `term` is the truth about the sender, whatever epoch it claims. */
export type FromMaster<Kind extends Output['kind']> = Extract<Output, { kind: Kind }> & {
  term: number;
};

interface Reign {
  term: number;
  core: MasterCore;
  outbox: Outbox;
  links: Map<number, End>;
  wakes: number;
  reasons: ReasonWatch;
}

/** Runs the real core, outbox and record codec. */
export class MasterHost extends Host {
  reign: Reign | undefined;
  private nextLink = 1;

  constructor(
    name: string,
    time: Timeline,
    private readonly store: Store,
    private readonly config: CoreConfig,
  ) {
    super(name, time);
  }

  override crash(powerCut?: boolean): void {
    super.crash(powerCut);
    this.reign = undefined;
  }

  lead(term: number): void {
    if (!this.store.isCurrent(term)) return;
    this.resign();
    this.time.print?.(this.name, `leads in term ${term}`);
    const core = new MasterCore({
      config: this.config,
      url: `spark://${this.name}:7077`,
      webUiUrl: '',
      termEpoch: term,
      durable: true,
      records: [...this.store.records].map(([key, bytes]) => [key, decodeRecord(key, bytes)]),
      nowMs: this.time.nowMs,
      random: this.time.random,
    });
    this.reign = {
      term,
      core,
      outbox: new Outbox(),
      links: new Map(),
      wakes: 0,
      reasons: new ReasonWatch(),
    };
    this.handle(this.reign, { kind: 'wake' });
  }

  depose(term: number): void {
    if (this.reign?.term === term) this.resign();
  }

  accept(end: End): void {
    const link = this.nextLink++;
    end.onMessage = (message: ToMaster) => {
      const { reign } = this;
      if (!reign) return end.close();
      reign.links.set(link, end);
      this.time.print?.(this.name, `from ${end.peer.host.name}#${link}`, message);
      this.handle(
        reign,
        message.kind === 'request' ? { ...message, requestId: link } : { ...message, link },
      );
    };
    end.onClose = () => this.closed(link);
  }

  protected started(): void {}

  private closed(link: number): void {
    if (this.reign?.links.delete(link)) this.handle(this.reign, { kind: 'link-closed', link });
  }

  private resign(): void {
    for (const end of this.reign?.links.values() ?? []) end.close('abruptly');
    this.reign = undefined;
  }

  private handle(reign: Reign, event: MasterEvent): void {
    const effects = reign.core.handle(event, this.time.nowMs);
    for (const effect of effects) {
      if (effect.kind === 'log') this.time.print?.(this.name, effect.message, effect.fields);
      if (effect.kind !== 'wake') continue;
      const wake = ++reign.wakes;
      this.after(effect.inMs, () => {
        if (this.reign === reign && reign.wakes === wake) this.handle(reign, { kind: 'wake' });
      });
    }
    if (event.kind === 'wake') reign.reasons.look(reign.core, this.time.nowMs);
    this.emit(reign, reign.outbox.add(effects));
  }

  private emit(reign: Reign, outputs: Output[]): void {
    for (const output of outputs) {
      if (output.kind === 'file') continue;
      const link = 'link' in output ? output.link : output.requestId;
      const end = reign.links.get(link);
      if (output.kind !== 'close') end?.send({ ...output, term: reign.term });
      else {
        end?.close(output.error ? 'abruptly' : 'cleanly');
        this.after(0, () => this.closed(link));
      }
    }
    if (reign.outbox.canWrite) this.write(reign);
  }

  private write(reign: Reign): void {
    const changes = [...reign.outbox.beginWrite()].map(([key, record]) => ({
      key,
      record,
      value: record && encodeRecord(key, record),
    }));
    this.store.write(this, reign.term, changes, (stored) => {
      if (this.reign !== reign) return;
      if (stored) return this.emit(reign, reign.outbox.finishWrite());
      this.time.print?.(this.name, 'could not write');
      this.resign();
      this.after(1000, () => this.lead(reign.term));
    });
  }
}
