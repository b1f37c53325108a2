import { describe, expect, it } from 'vitest';
import { ExecutorInfo, ExecutorState } from '../../proto/gen/hearth/v1/application.js';
import { readIncoming } from '../deploy/incoming.js';
import { executorUpdates } from '../deploy/outgoing.js';
import * as client from '../deploy/testing/client-messages.js';
import { endpointReference } from '../rpc/endpoint-reference.js';
import { deserialize } from '../serialization/reader.js';
import { asCount, asOption, asString, field } from '../serialization/scala-reading.js';
import { boxedInt, option } from '../serialization/scala-writing.js';
import { javaObject, type Writable } from '../serialization/writer.js';
import { traitsOf } from './differences.js';

const parse = (message: Writable) => deserialize(client.streamOf(message)).value;

describe('a driver before 3.4', () => {
  const register = (resources = {}) =>
    client.message('RegisterApplication', {
      driver: endpointReference('AppClient', { host: 'driver', port: 1 }),
      appDescription: javaObject({
        name: 'org.apache.spark.deploy.ApplicationDescription',
        fields: {
          ...{ name: 'old', user: 'ada', appUiUrl: '', command: client.command({}) },
          maxCores: option(undefined, false),
          initialExecutorLimit: option(undefined, false),
          memoryPerExecutorMB: 700,
          // As Scala 2.11 writes it.
          coresPerExecutor: javaObject({ name: 'scala.Some', fields: { x: boxedInt(3) } }),
          ...resources,
        },
      }),
    });

  it('gives the size of its executors without a profile', () => {
    const gpus = javaObject({ name: 'Requirement', fields: { resourceName: 'gpu', amount: 2 } });
    const size = (message: Writable) => readIncoming(parse(message))['application'].executor;
    expect(size(register())).toEqual({ cores: 3, memoryMib: 700, custom: [] });
    expect(size(register({ resourceReqsPerExecutor: client.seq([gpus]) })).custom).toEqual([
      { name: 'gpu', amount: 2 },
    ]);
  });

  it('asks for one total', () => {
    const request = client.message('RequestExecutors', { appId: 'a', requestedTotal: 5 });
    expect(readIncoming(parse(request))).toMatchObject({ profiles: [{ profileId: 0, total: 5 }] });
  });
});

const STATES = ['LAUNCHING', 'RUNNING', 'KILLED', 'FAILED', 'LOST', 'EXITED', 'DECOMMISSIONED'];

it.each([
  ['2.4.8', { state: ExecutorState.DECOMMISSIONED }, []],
  ['3.0.3', { state: ExecutorState.DECOMMISSIONED }, []],
  ['3.1.3', { state: ExecutorState.DECOMMISSIONED }, ['DECOMMISSIONED with its host']],
  ['3.0.3', { state: ExecutorState.LOST }, ['LOST with its host']],
  ['3.0.3', { state: ExecutorState.KILLED }, ['KILLED']],
  ['3.3.4', { state: ExecutorState.KILLED }, ['DECOMMISSIONED', 'KILLED']],
  ['3.3.4', { state: ExecutorState.KILLED, exitCode: 143, endedAtMs: 1 }, ['KILLED 143']],
  ['3.4.0', { state: ExecutorState.KILLED }, ['KILLED 56']],
])('tells a driver of %s that an executor is %j', (version, executor, expected) => {
  const info = ExecutorInfo.create({ host: 'with its host', ...executor });
  const told = executorUpdates(info, traitsOf(version), false)
    .map(parse)
    .map((update) => {
      const host = asOption(field(update, 'workerHost'), asString);
      expect(field(update, 'workerLost')).toBe(host !== undefined);
      const state = STATES[asCount(field(field(update, 'state'), 'i'))];
      return [state, asOption(field(update, 'exitStatus'), asCount), host]
        .filter(Boolean)
        .join(' ');
    });
  expect(told).toEqual(expected);
});
