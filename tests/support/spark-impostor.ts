import { onTestFinished } from 'vitest';
import { Settings } from '../../common/config/settings.js';
import type { Address } from '../../common/net/address.js';
import { listen, type Listener } from '../../common/net/listener.js';
import { loadSecurity } from '../../common/security/security.js';
import { CHECK_EXISTENCE, deployMessage } from '../../spark/deploy/classes.js';
import {
  envelopeOf,
  FAKE_UID,
  message,
  seq,
  streamOf,
} from '../../spark/deploy/testing/client-messages.js';
import { CLASS_QUESTION } from '../../spark/releases/class-check.js';
import { decodeEnvelope } from '../../spark/rpc/envelope.js';
import { deserialize, type JavaObject } from '../../spark/serialization/reader.js';
import {
  asClass,
  asObject,
  asSeq,
  asString,
  field,
} from '../../spark/serialization/scala-reading.js';
import { boxedBoolean } from '../../spark/serialization/scala-writing.js';
import type { Writable } from '../../spark/serialization/writer.js';
import type { Connection, RpcHandler } from '../../spark/transport/connection.js';
import { SparkTransport } from '../../spark/transport/transport.js';
import type { Properties, TestCluster } from './cluster.js';
import { silentLogger } from './silent-logger.js';
import { until } from './until.js';

function isIntroduction(heard: JavaObject): boolean {
  if (heard.className !== deployMessage('MasterChanged')) return false;
  return asString(field(field(field(heard, 'master'), 'endpointAddress'), 'toString')).includes(
    CLASS_QUESTION,
  );
}

/** Speaks to a master as a Spark driver or spark-submit does, for tests that run without Java. */
export class SparkImpostor {
  /** The latest one, whichever end dialled. */
  connection!: Connection;
  /** How often the master had to ask for a UID. */
  probes = 0;
  private readonly inbox: JavaObject[] = [];
  private listener!: Listener;
  private readonly transport: SparkTransport;
  private readonly options;

  private readonly handler: RpcHandler = {
    message: (body) => {
      const heard = this.read(decodeEnvelope(body).content);
      if (isIntroduction(heard)) this.tell(message('MasterChangeAcknowledged', { appId: null }));
      else this.inbox.push(heard);
    },
    request: async (body) => {
      const asked = this.read(decodeEnvelope(body).content);
      if (asked.className === deployMessage('KillExecutors')) await this.passBack(asked);
      else if (asked.className !== CHECK_EXISTENCE) throw new Error('unexpected ask');
      return streamOf(boxedBoolean(true));
    },
  };

  private constructor(
    private readonly cluster: TestCluster,
    own: Properties,
  ) {
    const settings = Settings.of({ ...cluster.settings, ...own });
    this.options = { settings, security: loadSecurity(settings), log: silentLogger };
    this.transport = new SparkTransport({ ...this.options, isDriver: true });
  }

  static async start(cluster: TestCluster, settings: Properties = {}): Promise<SparkImpostor> {
    const impostor = new SparkImpostor(cluster, settings);
    onTestFinished(() => impostor.die());
    await impostor.listen();
    await impostor.dial();
    return impostor;
  }

  get address(): Address {
    return { host: this.cluster.host(9), port: this.listener.port };
  }

  async dial(host = 1): Promise<Connection> {
    const master = { host: this.cluster.host(host), port: 7077 };
    return (this.connection = await this.transport.connect(master, this.handler));
  }

  tell(message: Writable): void {
    this.connection.send(envelopeOf(message));
  }

  async ask(message: Writable): Promise<JavaObject> {
    return this.read(await this.connection.request(envelopeOf(message)));
  }

  /** Takes the oldest message of this name, waiting for one if need be. */
  heard(name: string): Promise<JavaObject> {
    return until(`the master sends ${name}`, () => {
      const at = this.inbox.findIndex(({ className }) => className.endsWith(`$${name}`));
      return at >= 0 && this.inbox.splice(at, 1)[0];
    });
  }

  async die(): Promise<void> {
    await this.listener?.close();
    this.connection?.close();
  }

  private async listen(): Promise<void> {
    const accept = async (socket) => {
      this.connection = (await this.transport.accept(socket, this.handler)) ?? this.connection;
    };
    this.listener = await listen({
      ...this.options,
      security: this.options.security.rpcPort,
      purpose: 'a driver',
      portSetting: 'spark.driver.port',
      host: this.cluster.host(9),
      port: 0,
      protocols: { spark: { accept } },
    });
  }

  /** The master's question about classes, each now with its UID. */
  private async passBack(question: JavaObject): Promise<void> {
    const classes = asSeq(field(question, 'executorIds'), asClass).map(
      ({ className }): Writable => ({ kind: 'class', lineage: [{ name: className }] }),
    );
    await this.ask(message('KillExecutors', { appId: CLASS_QUESTION, executorIds: seq(classes) }));
  }

  /** Refuses a wrong UID in the words of a JVM. */
  private read(content: Buffer): JavaObject {
    const { value, uids } = deserialize(content);
    const object = asObject(value);
    // The classes in a question are not compared.
    const compared = object.fields.has('executorIds') ? [object.className] : [...uids.keys()];
    const wrong = compared.some((name) => name.startsWith('org.') && uids.get(name) !== FAKE_UID);
    if (!wrong) return object;
    this.probes++;
    throw new Error(`InvalidClassException: local class serialVersionUID = ${FAKE_UID}`);
  }
}
