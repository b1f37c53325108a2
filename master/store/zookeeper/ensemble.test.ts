import { expect, test } from 'vitest';
import { Settings } from '../../../common/config/settings.js';
import { ensembleFrom } from './ensemble.js';

test('a ZooKeeper URL may have default ports, IPv6, spaces and a chroot', () => {
  const settings = Settings.of({ 'spark.deploy.zookeeper.dir': 'spark/' });
  expect(ensembleFrom('a, [::1]:2182,/teams/data', settings)).toMatchObject({
    servers: [
      { host: 'a', port: 2181 },
      { host: '::1', port: 2182 },
    ],
    root: '/teams/data/spark/hearth',
  });
});

test("JVM options that ask for ZooKeeper's TLS or SASL are refused, unless turned off", () => {
  const open = (SPARK_DAEMON_JAVA_OPTS: string, SPARK_MASTER_OPTS = '') =>
    ensembleFrom('a', new Settings(), { SPARK_DAEMON_JAVA_OPTS, SPARK_MASTER_OPTS });
  const tls = '-Dzookeeper.client.secure=True';
  const login = '-Djava.security.auth.login.config=/etc/jaas.conf';
  expect(() => open(tls)).toThrow(/SPARK_DAEMON_JAVA_OPTS sets zookeeper.client.secure/);
  expect(() => open('', login)).toThrow(/SPARK_MASTER_OPTS sets .* no SASL/);
  const off = '-Dzookeeper.client.secure=false -Dzookeeper.sasl.client=false';
  expect(open(`${tls} ${login}`, off).servers).toHaveLength(1);
});
