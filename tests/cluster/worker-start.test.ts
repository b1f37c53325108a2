import { expect, test } from 'vitest';
import { workerRig } from '../../worker/testing/worker-rig.js';

test('spark.worker.ui.port beats the flag, which beats the variable', async () => {
  const { worker, startWorker } = await workerRig({}, { env: { SPARK_WORKER_WEBUI_PORT: '8181' } });
  const byFlag = await startWorker(['--webui-port', '8182']);
  const byKey = await startWorker(['--webui-port', '8183', '--conf', 'spark.worker.ui.port=8184']);
  const ports = [worker, byFlag, byKey].map(
    ({ registration }) => new URL(registration.worker!.webUiUrl).port,
  );
  expect(ports).toEqual(['8181', '8182', '8184']);
});

test('worker instances that share spark.worker.ui.port count up from it', async () => {
  const env = { SPARK_WORKER_INSTANCES: '2' };
  const { startWorker } = await workerRig({ 'spark.worker.ui.port': 8184 }, { env });
  expect((await startWorker()).registration.worker!.webUiUrl).toMatch(/:8185$/);
});

test('where files cannot be locked, workers start, and each keeps its own identity', async () => {
  const { worker, startWorker } = await workerRig({}, { env: { PATH: '/no/flock/here' } });
  const { id } = worker.registration.worker!;
  expect((await startWorker()).registration.worker!.id).not.toBe(id);
  await worker.stop('SIGKILL');
  expect((await startWorker()).registration.worker!.id).toBe(id);
});
