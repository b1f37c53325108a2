import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Settings } from '../../common/config/settings.js';
import { loadSecurity } from '../../common/security/security.js';
import type { AuditRecord } from '../../proto/gen/hearth/v1/audit.js';
import { SparkTransport } from '../../spark/transport/transport.js';
import { TestCluster } from '../support/cluster.js';
import { startGatedJob } from '../support/gated-job.js';
import { silentLogger } from '../support/silent-logger.js';

const SECRET = 'c'.repeat(64);

test('each change and each refusal is recorded with who and from where, and outlives the master', async () => {
  const cluster = new TestCluster({
    'spark.authenticate': true,
    'spark.authenticate.secret': SECRET,
    'spark.deploy.recoveryMode': 'FILESYSTEM',
  });
  const settings = { 'spark.deploy.recoveryDirectory': cluster.directory('recovery') };
  const master = await cluster.startMaster({ settings });
  await cluster.startWorker();
  const hearth = (...words: string[]) =>
    cluster.hearth([...words, '--master', cluster.url]).finished();
  const secret = (await hearth('user', 'add', 'analyst')).stdout.trim();
  const as = (key: string) => ['--conf', `spark.authenticate.secret=${key}`];
  const token = (await cluster.hearth(['token', '--user', 'on-call']).finished()).stdout.trim();
  const post = (port: number, path: string, bearer: string) =>
    fetch(`http://${cluster.host()}:${port}${path}`, {
      method: 'POST',
      headers: { authorization: `Bearer ${bearer}`, accept: 'application/json' },
    });

  const job = await startGatedJob(cluster, 'report', {
    settings: { 'spark.authenticate.secret': secret },
  });
  const submitted = await cluster
    .submit(['--deploy-mode', 'cluster', '--name', 'nap', 'sleep', '600'])
    .finished();
  const driver = submitted.stdout.trim();
  expect(await hearth('kill', driver, ...as(secret))).toMatchObject({ code: 1 });
  expect((await post(7077, `/v1/submissions/kill/${driver}`, token)).status).toBe(200);
  expect((await post(8080, `/app/kill?id=${job.id}&terminate=true`, token)).status).toBe(200);
  expect((await post(8080, '/workers/kill?host=x&token=in-a-query', 'forged')).status).toBe(401);
  expect(await hearth('status', ...as('wrong'))).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/^hearth: The TLS handshake .* the same secret\.?\n$/),
  });
  const stranger = Settings.of({
    'spark.authenticate': true,
    'spark.authenticate.secret': 'wrong',
  });
  const transport = new SparkTransport({
    settings: stranger,
    security: loadSecurity(stranger),
    log: silentLogger,
  });
  await expect(transport.dialChannel({ host: cluster.host(), port: 7077 })).rejects.toThrow();
  expect(await hearth('audit', ...as(secret))).toMatchObject({ code: 1 });
  await hearth('cordon', cluster.host());
  await hearth('drain', cluster.host());
  await hearth('user', 'remove', 'analyst');

  await master.stop('SIGTERM');
  await cluster.startMaster({ settings });
  const records: AuditRecord[] = JSON.parse((await hearth('audit', '--json')).stdout);
  const lines = records.map(({ user, proof, action, target, refusal }) =>
    [user || proof, action, target, refusal && 'refused'].join(' ').trim(),
  );
  // A client may try a refused handshake more than once.
  expect(lines.filter((line, index) => line !== lines[index - 1] || !line.includes('TLS'))).toEqual(
    [
      'cluster-secret user-add analyst',
      `analyst submit ${job.id}`,
      `cluster-secret submit ${driver}`,
      'analyst access /hearth.v1.ClusterService/GetApplication refused',
      `analyst kill ${driver} refused`,
      `on-call kill ${driver}`,
      `on-call kill ${job.id}`,
      'none access POST /workers/kill refused',
      'none access TLS handshake refused',
      "none access Spark's handshake refused",
      'analyst access /hearth.v1.AuditService/ReadAudit refused',
      `cluster-secret cordon ${cluster.host()}`,
      `cluster-secret drain ${cluster.host()}`,
      'cluster-secret user-remove analyst',
    ],
  );
  expect(records.find(({ target }) => target === 'TLS handshake')!.refusal).toMatch(/wrong secret/);
  for (const { from } of records) expect(from).toMatch(/^127\.[\d.]+$/);
  expect((await hearth('audit', job.id, '--user', 'on-call', '--since', '1h')).stdout).toMatch(
    /^WHEN.*\n\S+Z +on-call +127\S+ +kill +app-\S+ +"report" of analyst\n$/,
  );
  for (const name of ['hearth-audit.jsonl', 'hearth-refusals.jsonl']) {
    const text = readFileSync(join(cluster.folder, 'home/.hearth/logs', name), 'utf8');
    for (const hidden of [SECRET, secret, token, 'in-a-query']) expect(text).not.toContain(hidden);
  }
});
