import type { Address } from '../../../common/net/address.js';
import { endpointReference } from '../../rpc/endpoint-reference.js';
import { encodeEnvelope } from '../../rpc/envelope.js';
import { boxedInt, option } from '../../serialization/scala-writing.js';
import { javaObject, type Layer, serialize, type Writable } from '../../serialization/writer.js';
import { deployMessage } from '../classes.js';

// What a Spark on Scala 2.13 sends to a master, for tests that have no Spark.

/** Every class of the imaginary build has this UID. */
export const FAKE_UID = 7n;

const object = (name: string, fields: Layer['fields']) => javaObject({ name, fields });

export const message = (name: string, fields: Layer['fields']) =>
  object(deployMessage(name), fields);

export const seq = (items: Writable[]) =>
  javaObject({ name: 'scala.collection.generic.DefaultSerializationProxy', extra: items });

export const map = (entries: [Writable, Writable][]) =>
  seq(entries.map(([_1, _2]) => object('scala.Tuple2', { _1, _2 })));

export function profile(id: number, amounts: Record<string, number>) {
  const requests = Object.entries(amounts).map(([resourceName, amount]): [Writable, Writable] => [
    resourceName,
    object('org.apache.spark.resource.ExecutorResourceRequest', {
      resourceName,
      amount: BigInt(amount),
    }),
  ]);
  return object('org.apache.spark.resource.ResourceProfile', {
    _id: id,
    executorResources: map(requests),
  });
}

interface CommandParts {
  words?: string[];
  javaOptions?: string[];
  environment?: Record<string, string>;
}

export function command({ words = [], javaOptions = [], environment = {} }: CommandParts) {
  return object('org.apache.spark.deploy.Command', {
    mainClass: 'Main',
    arguments: seq(words),
    environment: map(Object.entries(environment)),
    classPathEntries: seq([]),
    libraryPathEntries: seq([]),
    javaOpts: seq(javaOptions),
  });
}

export function registerApplication(driver: Address, parts: CommandParts = {}) {
  return message('RegisterApplication', {
    driver: endpointReference('AppClient', driver),
    appDescription: object('org.apache.spark.deploy.ApplicationDescription', {
      name: 'résumé 😀',
      user: 'ada',
      maxCores: option(boxedInt(4), true),
      initialExecutorLimit: option(undefined, true),
      appUiUrl: '',
      defaultProfile: profile(0, { memory: 512, offHeap: 100, gpu: 1 }),
      command: command(parts),
    }),
  });
}

export function requestSubmitDriver(parts: CommandParts = {}) {
  return message('RequestSubmitDriver', {
    driverDescription: object('org.apache.spark.deploy.DriverDescription', {
      jarUrl: 'file:/jobs/report.jar',
      mem: 600,
      cores: 2,
      supervise: true,
      resourceReqs: seq([]),
      command: command({ words: ['{{WORKER_URL}}', '{{USER_JAR}}', 'Report', 'today'], ...parts }),
    }),
  });
}

export const streamOf = (value: Writable) => serialize(value, () => FAKE_UID);

export const envelopeOf = (value: Writable) =>
  encodeEnvelope({ endpoint: 'Master', content: streamOf(value) });
