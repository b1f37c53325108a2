import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { type Problem, ProblemKind } from '../../proto/gen/hearth/v1/child.js';
import { Launch } from '../../proto/gen/hearth/v1/launch.js';
import { until } from '../../tests/support/until.js';
import { missingService, watchStartUp } from './diagnosis.js';

function patient(kind, { stderr = '', present = false } = {}) {
  return {
    launch: Launch.create({ kind }),
    host: 'node1',
    shuffleService: {
      address: { host: 'node1', port: 7337 },
      check: async () => present,
      ownerRefusal: 'too old',
    },
    readStderr: async () => stderr,
  };
}

test("reports a driver's closed address, and takes that back once it answers", async () => {
  const driver = createServer((socket) => socket.destroy());
  await once(driver.listen(0, '127.0.0.1'), 'listening');
  const { port } = driver.address() as AddressInfo;
  await once(driver.close(), 'close');
  const ended = new AbortController();
  onTestFinished(() => {
    ended.abort();
    driver.close();
  });

  const found: (Problem | undefined)[] = [];
  const value = { arguments: ['--driver-url', `spark://CoarseGrainedScheduler@127.0.0.1:${port}`] };
  void watchStartUp(patient({ $case: 'sparkExecutor', value }), ended.signal, (problem) =>
    found.push(problem),
  );
  expect(await until('a problem is found', () => found[0])).toEqual({
    kind: ProblemKind.DRIVER_UNREACHABLE,
    message: expect.stringMatching(`127.0.0.1:${port} .*spark.driver.host`),
  });
  driver.listen(port, '127.0.0.1');
  await until('it is taken back', () => found.includes(undefined));
});

test('a shuffle service is missing only if it is wanted and absent', async () => {
  const hearth = {
    $case: 'hearthExecutor',
    value: { properties: { 'spark.shuffle.service.enabled': 'true' } },
  };
  const spark = { $case: 'sparkExecutor', value: {} };
  const stderr = 'ERROR BlockManager: Failed to connect to external shuffle server, will retry';
  for (const wanting of [patient(hearth), patient(spark, { stderr })])
    expect((await missingService(wanting))?.message).toMatch(
      /spark.shuffle.service.enabled.*node1:7337/,
    );
  for (const content of [patient(hearth, { present: true }), patient(spark)])
    expect(await missingService(content)).toBeUndefined();
  const users = { ...patient(hearth, { present: true }), hasUsersSecret: true };
  expect((await missingService(users))?.message).toMatch(/users' secrets \(too old\)/);
});
