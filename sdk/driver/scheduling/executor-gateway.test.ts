import { expect, it, onTestFinished } from 'vitest';
import { Settings } from '../../../common/config/settings.js';
import type { StreamListener } from '../../../common/rpc/message-stream.js';
import { AttachRequest, type AttachResponse } from '../../../proto/gen/hearth/v1/executor.js';
import { PROTOCOL_VERSION } from '../../plan/protocol-version.js';
import { Driver } from './driver.js';
import { ExecutorGateway } from './executor-gateway.js';
import { schedulerConfig } from '../settings/scheduler-config.js';

/** The driver's answer to the hello of an executor of a later release. */
function greet(protocolVersion: number, settings = new Settings()) {
  const driver = new Driver(schedulerConfig(settings));
  onTestFinished(() => driver.stopScheduling());
  const gateway = new ExecutorGateway(driver, { bundlePath: '', args: [], files: [] }, settings);
  const sent: AttachResponse[] = [];
  let listener!: StreamListener<AttachRequest>;
  gateway.attach(
    { listen: (given) => (listener = given), send: (message) => sent.push(message), close() {} },
    () => 'worker',
  );
  const hello = { executorId: '0', host: 'h', cores: 1, hearthVersion: '99.0.0', protocolVersion };
  listener.message(AttachRequest.create({ hello }));
  return sent[0]?.welcome;
}

it('admits an executor of another release, unless its protocol differs', () => {
  expect(greet(PROTOCOL_VERSION)).toBeDefined();
  expect(() => greet(PROTOCOL_VERSION + 1)).toThrow(/Hearth 99.0.0 .*the workers' release/);
});

it("gives executors the job's secrets, and none of the cluster's", () => {
  const own = { 'spark.shop.password': 'a', 'spark.executorEnv.API_TOKEN': 'b' };
  const clusters = [
    'spark.authenticate.secret',
    'spark.hearth.token',
    'spark.hearth.zookeeper.secret',
    'spark.ssl.rpc.keyStorePassword',
    'spark.org.apache.spark.ui.JWSFilter.param.secretKey',
  ].map((key) => [key, 'hunter2']);
  const welcome = greet(PROTOCOL_VERSION, Settings.of({ ...own, ...Object.fromEntries(clusters) }));
  expect(welcome!.jobSettings).toEqual(own);
  expect(welcome!.secretVariables).toEqual({ API_TOKEN: 'b' });
});
