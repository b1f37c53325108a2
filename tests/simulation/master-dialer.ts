import type { End, Host, Network, Server } from './network.js';

export interface LinkListener {
  opened(link: number): void;
  message(link: number, message: any): void;
  closed(link: number): void;
}

/** Streams to the masters: asks all of them for as long as no leader answers. */
export class MasterDialer {
  leader: number | undefined;
  private readonly links = new Map<number, { end: End; silentTicks: number }>();
  private nextLink = 1;
  private readonly patienceTicks: number;

  constructor(
    private readonly host: Host,
    private readonly network: Network,
    private readonly masters: Server[],
    private readonly listener: LinkListener,
  ) {
    this.patienceTicks = host.time.between(3, 10);
  }

  /** Call about once a second. */
  tick(): void {
    for (const [id, link] of this.links) {
      const { peer } = link.end;
      const answers = peer.open && this.network.answers(this.host.name, peer.host);
      link.silentTicks = answers ? 0 : link.silentTicks + 1;
      if (link.silentTicks > this.patienceTicks) this.drop(id);
    }
    if (this.links.get(this.leader!)?.silentTicks === 0) return;
    const dialled = [...this.links.values()].map(({ end }) => end.peer.host);
    for (const master of this.masters) if (!dialled.includes(master)) this.dial(master);
  }

  send(link: number | undefined, message: unknown): void {
    this.links.get(link!)?.end.send(message);
  }

  follow(link: number): void {
    const former = this.leader;
    this.leader = link;
    if (former !== undefined && former !== link) this.drop(former);
  }

  drop(link: number): void {
    this.links.get(link)?.end.close('abruptly');
    this.closed(link);
  }

  private dial(master: Server): void {
    const end = this.network.connect(this.host, master);
    if (!end) return;
    const link = this.nextLink++;
    this.links.set(link, { end, silentTicks: 0 });
    end.onMessage = (message) => this.listener.message(link, message);
    end.onClose = () => this.closed(link);
    this.listener.opened(link);
  }

  private closed(link: number): void {
    if (this.leader === link) this.leader = undefined;
    if (this.links.delete(link)) this.listener.closed(link);
  }
}
