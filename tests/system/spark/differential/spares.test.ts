// differential.test.ts compares a cold executor with Spark's. These compare a spare with a cold one.
import { expect, it } from 'vitest';
import { SPARK_3, SPARK_4 } from '../../../support/spark.js';
import { until } from '../../../support/until.js';
import { Side } from './side.js';
import { SpareComparison, SPARES } from './spare-comparison.js';

/** Run the second test with these before adding a release of Spark or Java to those that get spares. */
const { HEARTH_TEST_RELEASE: OTHER_RELEASE = SPARK_3, HEARTH_TEST_JAVA_HOME: OTHER_JAVA } =
  process.env;

const SECURED = {
  'spark.authenticate': true,
  'spark.authenticate.secret': 'a secret that only the hand-over brings',
  'spark.network.crypto.enabled': true,
};

const OWN_LOGGING = `
rootLogger.level = info
rootLogger.appenderRefs = console, file
rootLogger.appenderRef.console.ref = console
rootLogger.appenderRef.file.ref = file
appender.console.type = Console
appender.console.name = console
appender.console.target = SYSTEM_ERR
appender.console.layout.type = PatternLayout
appender.console.layout.pattern = %p %c{1}: %m%n
appender.file.type = File
appender.file.name = file
appender.file.fileName = \${sys:user.dir}/own.log
appender.file.layout.type = PatternLayout
appender.file.layout.pattern = \${env:SPARK_EXECUTOR_DIRS} %p %m%n
`;

it(`makes of a spare of Spark ${SPARK_4} an executor like any other`, async () => {
  const side = new Side('hearth', SPARK_4, { ...SPARES, ...SECURED });
  side.cluster.write('conf/log4j2.properties', OWN_LOGGING);
  await side.start();
  const comparison = new SpareComparison(side, SECURED);
  const pid = await comparison.run(side.worker!);
  expect(side.cluster.pids(/only the hand-over/)).not.toContain(pid);

  const spares = () => side.cluster.pids(/^hearth\.Spare$/);
  await until('the next spare runs', () => spares().length > 0);
  await side.worker!.stop('SIGKILL');
  await until('no spare is left', () => spares().length === 0);
  await side.startHearthsWorker();
  await side.worker!.printed(/adopting/);
  expect(await comparison.executorPid()).toBe(pid);
  expect(await comparison.driver.eval('sc._jvm.Probe.crashExecutor(sc._jsc)')).toBe(
    '42, by the task',
  );
}, 600_000);

it(`does so for Spark ${OTHER_RELEASE}, with logs that roll, unless a file has changed`, async () => {
  const side = new Side('hearth', OTHER_RELEASE, {
    ...SPARES,
    'spark.executor.logs.rolling.strategy': 'size',
  });
  await side.start();
  const comparison = new SpareComparison(
    side,
    OTHER_JAVA ? { 'spark.executorEnv.JAVA_HOME': OTHER_JAVA } : {},
  );
  const pid = await comparison.run(side.worker!);

  await side.worker!.printed(/a spare is ready[^]*a spare is ready/);
  side.cluster.write('app/classes/new.txt', '');
  process.kill(pid, 'SIGKILL');
  await side.worker!.printed(/starts cold, as its spare gave up: \S+new.txt has changed/);
  await comparison.driver.process.printed(/Registered executor .* with ID 1\b/);
  expect(await comparison.executorPid()).not.toBe(pid);
}, 600_000);
