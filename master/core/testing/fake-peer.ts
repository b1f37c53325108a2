import type { MasterEvent } from '../events.js';
import type { MasterCore } from '../master-core.js';

export type Loose = Record<string, any>;
type Message = { kind?: { $case: string; value: unknown } };
export type Payload<Of extends Message> = NonNullable<Of['kind']>;

/** What a peer needs of its Scene. */
export interface PeerScene {
  readonly nowMs: number;
  readonly core: MasterCore;
  connect(peer: FakePeer): number;
  send(event: MasterEvent): void;
}

/** The far end of a link to the core, which keeps all that it is sent. */
export class FakePeer<Incoming extends Message = Message> {
  link: number | undefined;
  error?: Error;
  readonly inbox: Incoming[] = [];

  constructor(protected readonly scene: PeerScene) {}

  disconnect() {
    const { link } = this;
    this.link = undefined;
    if (link !== undefined) this.scene.send({ kind: 'link-closed', link });
  }

  received(name: Payload<Incoming>['$case']): any[] {
    return this.inbox.flatMap(({ kind }) => (kind?.$case === name ? [kind.value] : []));
  }

  receive(message: Incoming) {
    this.inbox.push(message);
  }
}
