import { expect, test } from 'vitest';
import { Settings } from '../../common/config/settings.js';
import { Credentials } from './credentials.js';

const SECRET = 'nine-ladies-dancing';
const TLS = { 'spark.ssl.keyStorePassword': 'changeit' };
const of = (values = {}, secret = SECRET) => new Credentials(Settings.of(values), secret);

test.each([
  ['SPARK_WORKER_OPTS', '-Dx=1 -Dspark.authenticate.secret.file=/etc/secret'],
  ['JAVA_TOOL_OPTIONS', '-Dspark.org.apache.spark.ui.JWSFilter.param.secretKey=x'],
  ['HEARTH_TOKEN', 'a.b.c'],
  ['spark.executorEnv._SPARK_AUTH_SECRET', 'x'],
  ['spark.hearth.zookeeper.secret', 'x'],
  ['ANY_NAME', `before ${SECRET} after`],
  ['KEY_PASS', 'changeit\n'],
  ['_SPARK_SSL_RPC_PRIVATE_KEY_PASSWORD', 'x'],
  ['spark.ssl.rpc.keyStore', '/host.p12'],
])('%s=%j gives a credential away', (name, value) => {
  expect(of(TLS).areIn(name, value)).toBe(true);
});

test('leaves a child what it needs', () => {
  expect(of(TLS).areIn('spark.authenticate', 'true')).toBe(false);
  expect(of(TLS).areIn('spark.ssl.trustStorePassword', 'changeit')).toBe(false);
  expect(of({}, 'bin').areIn('PATH', '/usr/bin')).toBe(false);
  const sharing = of({ ...TLS, 'spark.hearth.worker.shareTlsKey': true });
  expect(sharing.areIn('spark.ssl.keyStorePassword', 'changeit')).toBe(false);
});
