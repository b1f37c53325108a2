import { messageOf } from '../../../common/errors.js';
import { type Address, parseMasterUrl } from '../../../common/net/address.js';
import type { Caller } from '../../../common/security/caller.js';
import { type ClassUids, PROTOCOL_CLASSES } from '../../../spark/deploy/classes.js';
import { DRIVER_ENDPOINT } from '../../../spark/deploy/outgoing.js';
import { sparkAddress } from '../../../spark/rpc/endpoint-reference.js';
import { encodeEnvelope } from '../../../spark/rpc/envelope.js';
import { deserialize, type JavaValue } from '../../../spark/serialization/reader.js';
import { isScala213 } from '../../../spark/serialization/scala-reading.js';
import {
  classesToLookUp,
  javaObject,
  serialize,
  type Writable,
} from '../../../spark/serialization/writer.js';
import type { Connection } from '../../../spark/transport/connection.js';
import type { GatewayContext } from '../gateway-context.js';
import type { KnownSparks } from './known-sparks.js';

/** What must be known of a Spark build to write to it. */
export interface Build {
  uids: ClassUids;
  scala213: boolean;
}

export interface SparkContext extends GatewayContext {
  sparks: KnownSparks;
}

const ASK_TIMEOUT_MS = 30_000;

/** The JVM at the other end of a connection. Writes each message as that JVM's build expects it. */
export class Peer {
  private outbox = Promise.resolve();

  constructor(
    readonly connection: Connection,
    private readonly context: SparkContext,
    /** Whoever's secret completed the handshake. It may have been replaced or removed since. */
    readonly caller: Caller,
    readonly build: Build = { uids: {}, scala213: false },
  ) {}

  get address(): string {
    return this.connection.peer.host;
  }

  /** How this master is named in references and envelopes; a driver compares the two. */
  get masterAddress(): Address {
    return parseMasterUrl(this.context.master.info().url)[0]!;
  }

  /** Reads a message, and notes what it shows of the build. */
  read(content: Buffer): JavaValue {
    const { value, uids } = deserialize(content);
    for (const name of PROTOCOL_CLASSES) {
      if (uids.has(name)) this.build.uids[name] = String(uids.get(name));
    }
    this.build.scala213 ||= isScala213(uids);
    return value;
  }

  async write(message: Writable): Promise<Buffer> {
    const { uids } = this.build;
    const missing = [...classesToLookUp(message)].filter((name) => uids[name] === undefined);
    if (missing.length > 0) {
      const known = await this.context.sparks.complete(uids);
      for (const name of missing) uids[name] = known[name] ?? (await this.probe(name));
    }
    return serialize(message, (name) => BigInt(uids[name]!));
  }

  /** A one-way message to a driver. Messages leave in the order given. */
  tell(message: Writable): void {
    this.outbox = this.outbox
      .then(async () => {
        if (!this.connection.isOpen) return;
        this.connection.send(this.envelope(DRIVER_ENDPOINT, await this.write(message)));
      })
      .catch((error: unknown) => this.connection.refuse(error));
  }

  async ask(endpoint: string, message: Writable): Promise<JavaValue> {
    const request = this.envelope(endpoint, await this.write(message));
    return this.read(await this.connection.request(request, ASK_TIMEOUT_MS));
  }

  /** Closes once all that it was told has left. */
  close(): void {
    void this.outbox.then(() => this.connection.close());
  }

  /**
   * The last resort, for a Spark that is installed nowhere: sent a class with a wrong UID, a JVM
   * names the right one in its refusal. That leaves a stack trace in its log.
   */
  private async probe(className: string): Promise<string> {
    this.context.log.info(
      { peer: this.connection.peer, className },
      "no known Spark matches this client, so it is asked for a class's UID; it will log an InvalidClassException",
    );
    const wrong = serialize(javaObject({ name: className }), () => 0n);
    const refusal = await this.connection
      .request(this.envelope(DRIVER_ENDPOINT, wrong), ASK_TIMEOUT_MS)
      .then(() => '', messageOf);
    const uid = /local class serialVersionUID = (-?\d{1,19})/.exec(refusal)?.[1];
    if (uid === undefined) throw new Error(`it did not name the UID of ${className}`);
    return uid;
  }

  private envelope(endpoint: string, content: Buffer): Buffer {
    return encodeEnvelope({ sender: sparkAddress(this.masterAddress), endpoint, content });
  }
}
