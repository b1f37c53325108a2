import { expect, it } from 'vitest';
import type { SubmitRequest } from '../../../spark/deploy/incoming.js';
import { until } from '../../../tests/support/until.js';
import { ScriptedStream, startService, workerRegistration } from '../../testing/rig.js';
import { gatewayContext } from '../rest/testing/context.js';
import { KnownSparks } from './known-sparks.js';
import { answerSubmit } from './submit-requests.js';

const SUBMISSION: SubmitRequest = {
  applicationFile: 'file:/jobs/report.jar',
  resources: { cores: 1, memoryMib: 1, custom: [] },
  supervise: false,
  command: {
    mainClass: '',
    arguments: [],
    environment: {},
    classPath: [],
    libraryPath: [],
    javaOptions: [],
  },
};

it('runs a driver on a matching Spark that a worker has, not on one that it has replaced', async () => {
  const { master } = await startService();
  const worker = new ScriptedStream();
  master.attachWorker(worker);
  const uids = { Submit: '1' };
  for (const version of ['3.5.9', '3.5.10']) {
    const spark = { version, fingerprint: version.slice(4), classUids: uids, isDefault: true };
    worker.say(
      workerRegistration({ installations: [spark], capacity: { cores: 2, memoryMib: 4096 } }),
    );
  }
  const gateway = { ...gatewayContext(), master };
  const context = { ...gateway, sparks: new KnownSparks(gateway) };
  const client = { caller: { holdsSecret: true }, address: '127.0.0.1' };
  await answerSubmit(SUBMISSION, { uids, scala213: false }, client, context);
  await until(
    'the driver runs or waits',
    () => worker.kinds.includes('launch') || master.status().drivers[0]!.reason,
  );
  expect(worker.sent.at(-1).kind.value).toMatchObject({ sparkVersion: '3.5.10' });
});
