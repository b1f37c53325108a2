import type { Scene } from './scene.js';

export type Loose = Record<string, any>;
type Message = { kind?: { $case: string; value: unknown } };
export type Payload<Of extends Message> = NonNullable<Of['kind']>;

/** The far end of a link to the core, which keeps all that it is sent. */
export class FakePeer<Incoming extends Message = Message> {
  link: number | undefined;
  error?: Error;
  readonly inbox: Incoming[] = [];

  constructor(protected readonly scene: Scene) {}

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
