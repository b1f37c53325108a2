import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { globSync } from 'tinyglobby';
import { expect, it, onTestFinished } from 'vitest';
import { Settings } from '../../common/config/settings.js';
import { RpcConnection } from '../../common/rpc/client.js';
import { loadSecurity } from '../../common/security/security.js';
import {
  ApplicationMessage,
  ApplicationServiceDefinition,
} from '../../proto/gen/hearth/v1/application.js';
import { makeIdentity, STORE_PASSWORD } from '../support/certificates.js';
import { confFlags, type Properties, TestCluster } from '../support/cluster.js';
import { GATED_JOB, GATED_JOB_RESULT, GATES } from '../support/gated-job.js';
import { listenForTest } from '../support/listen.js';
import { scratchFolder } from '../support/scratch.js';
import { until } from '../support/until.js';

const SECRET = 'nine-ladies-dancing';
const SIGNING_KEY = 'k'.repeat(43);
const SMALL = { 'spark.executor.memory': '256m', 'spark.driver.memory': '256m' };

function sharedCluster(settings: Properties) {
  return new TestCluster({
    'spark.authenticate': true,
    'spark.authenticate.secret': SECRET,
    'spark.org.apache.spark.ui.JWSFilter.param.secretKey': SIGNING_KEY,
    'spark.deploy.recoveryMode': 'FILESYSTEM',
    'spark.deploy.recoveryDirectory': scratchFolder(),
    ...settings,
  });
}

/** Someone on a machine of their own, which has none of the daemons' settings. */
async function addUser(cluster: TestCluster, name: string, settings: Properties = {}) {
  const added = await cluster.hearth(['user', 'add', name, '--master', cluster.url]).finished();
  const secret = added.stdout.trim();
  const own = { 'spark.authenticate': true, 'spark.authenticate.secret': secret, ...settings };
  const lines = Object.entries({ ...own, 'spark.master': cluster.url }).map((pair) =>
    pair.join(' '),
  );
  cluster.write(`conf-${name}/spark-defaults.conf`, lines.join('\n'));
  const env = { SPARK_CONF_DIR: cluster.directory(`conf-${name}`) };
  const start = (...words: string[]) => cluster.hearth(words, env);
  const get = async (port: number, path: string, credential = secret) => {
    const headers = { authorization: `Bearer ${credential}` };
    const reply = await fetch(`http://${cluster.host()}:${port}${path}`, { headers });
    return { status: reply.status, text: await reply.text() };
  };
  return { secret, start, get, run: (...words: string[]) => start(...words).finished() };
}

/** The variables and command lines of the worker's children and their keepers, and their files. */
function handedToChildren(cluster: TestCluster): string {
  const processes = cluster
    .pids(/\/keeper$|^--executor-id$|^--properties-file$/)
    .flatMap((pid) => [`/proc/${pid}/environ`, `/proc/${pid}/cmdline`]);
  const files = globSync('work-1/**/{command,properties,stderr}', {
    cwd: cluster.folder,
    dot: true,
    absolute: true,
  });
  return [...processes, ...files].map((path) => readFileSync(path, 'latin1')).join('\n');
}

it("keeps two users' work, logs and secrets apart, across a rotation and restarts", async () => {
  const cluster = sharedCluster({});
  const env = {
    SPARK_WORKER_OPTS: `-Dspark.authenticate.secret=${SECRET}`,
    FROM_THE_VAULT: SECRET,
    SIGNS: `key=${SIGNING_KEY}`,
  };
  await cluster.startMaster();
  const [ann, bob, service, worker] = await Promise.all([
    addUser(cluster, 'ann'),
    addUser(cluster, 'bob'),
    cluster.startShuffleService(),
    cluster.startWorker({ env }),
  ]);
  const gates = cluster.directory('gates');
  const job = ann.start(
    'submit',
    ...confFlags({ ...SMALL, 'spark.shuffle.service.enabled': true, 'spark.cores.max': 1 }),
    ...['--name', 'payroll', GATED_JOB, gates, '2', '1'],
  );
  await until('a second task runs', () =>
    /\n.*\n/.test(readFileSync(join(gates, 'tasks'), 'utf8')),
  );
  const { applications, workers } = await cluster.status();
  const [{ id, user }] = applications;
  expect(user).toBe('ann');
  const handed = handedToChildren(cluster);
  expect(handed).toContain(`_SPARK_AUTH_SECRET=${ann.secret}`);
  expect(handed).not.toMatch(new RegExp(`${SECRET}|${SIGNING_KEY}`));

  const [status, explained, logs, bobsStatus, ...refused] = await Promise.all([
    ann.run('status'),
    ann.run('explain', id),
    ann.run('logs', id, '0'),
    bob.run('status'),
    bob.run('logs', id),
    bob.run('kill', id),
    ann.run('drain', cluster.host()),
    ann.run('user', 'add', 'eve'),
    ann.run('token'),
    ann.run('worker', cluster.url),
  ]);
  expect([status.stdout, explained.code, logs.stdout]).toEqual([
    expect.stringContaining('payroll'),
    0,
    expect.stringContaining('first'),
  ]);
  expect(bobsStatus).toMatchObject({ code: 0, stdout: expect.not.stringContaining('payroll') });
  for (const { code, stderr } of refused)
    expect([code, stderr]).toEqual([1, expect.stringMatching(/secret of (the user )?(ann|bob)/)]);

  const log = `appId=${id}&executorId=0&logType=stdout`;
  const proxy = `/proxy/${workers[0].description!.id}`;
  for (const [port, path] of [
    [8080, `/log?${log}`],
    [8080, `/log/download?${log}`],
    [8080, `${proxy}/log?${log}`],
    [8081, `/log?${log}`],
    [8081, `/logPage?${log}`],
  ] as const) {
    expect(await ann.get(port, path)).toEqual({
      status: 200,
      text: expect.stringContaining('first'),
    });
    expect([path, (await bob.get(port, path)).status]).toEqual([path, 403]);
  }
  expect((await ann.get(8080, '/json')).text).toContain('payroll');

  const tokenFor = async (...words: string[]) =>
    (await cluster.hearth(['token', ...words]).finished()).stdout.trim();
  const [token, ...ofUsers] = await Promise.all([
    tokenFor(),
    tokenFor('--user', 'ann'),
    tokenFor('--user', 'bob'),
  ]);
  for (const port of [8080, 8081]) {
    const replies = [token, ...ofUsers].map((each) => ann.get(port, `/log?${log}`, each));
    expect((await Promise.all(replies)).map(({ status }) => status)).toEqual([200, 200, 403]);
  }

  // Whatever routes there are, none shows Bob the work of Ann or the daemons' own affairs.
  for (const port of [8080, 8081]) {
    for (const { path } of JSON.parse((await bob.get(port, '/routes', token)).text) as {
      path: string;
    }[]) {
      for (const query of ['self', log, `id=${workers[0].description!.id}`, `id=${id}`]) {
        const { text } = await bob.get(port, `${path.replace(':field', 'activeapps')}?${query}`);
        expect([path, text]).toEqual([
          path,
          expect.not.stringMatching(/payroll|first\n|"msg"|recoveryDirectory/),
        ]);
      }
    }
  }

  await Promise.all([
    cluster.hearth(['user', 'rotate', 'ann', '--master', cluster.url]).finished(),
    service.stop('SIGKILL').then(() => cluster.startShuffleService()),
    worker.stop('SIGKILL').then(() => cluster.startWorker({ env })),
  ]);
  expect((await ann.get(8080, `/log?${log}`)).status).toBe(401);
  for (const gate of GATES) cluster.write(`gates/${gate}`, '');
  expect(await job.finished()).toMatchObject({ code: 0, stdout: `${GATED_JOB_RESULT}\n` });
  expect(readFileSync(join(gates, 'tasks'), 'utf8').trim().split('\n')).toHaveLength(2);
});

it("runs a user's cluster-mode job under certificates, without the worker's key", async () => {
  const { pkcs12, certificate } = makeIdentity(scratchFolder(), 'host');
  const trusting = { 'spark.ssl.rpc.enabled': true, 'spark.ssl.trustStore': certificate };
  const cluster = sharedCluster({
    ...trusting,
    'spark.ssl.keyStore': pkcs12,
    'spark.ssl.keyStorePassword': STORE_PASSWORD,
  });
  await cluster.startMaster();
  const [ann] = await Promise.all([
    addUser(cluster, 'ann', trusting),
    cluster.startWorker({ cores: 3, env: { _SPARK_SSL_RPC_KEY_STORE_PASSWORD: STORE_PASSWORD } }),
  ]);
  const gates = cluster.directory('gates');
  const job = ann.start(
    ...[
      'submit',
      '--deploy-mode',
      'cluster',
      ...confFlags({ ...SMALL, 'spark.executor.cores': 1 }),
    ],
    ...[GATED_JOB, gates, '2', '0'],
  );
  await until('both executors run a task', () =>
    /\n.*\n/.test(readFileSync(join(gates, 'tasks'), 'utf8')),
  );
  const handed = handedToChildren(cluster);
  expect(handed).toContain(certificate);
  expect(handed).not.toMatch(new RegExp(`${SECRET}|${SIGNING_KEY}|${STORE_PASSWORD}|${pkcs12}`));

  for (const gate of GATES) cluster.write(`gates/${gate}`, '');
  expect((await job.finished()).code).toBe(0);
  const [{ id, user }] = (await cluster.status()).drivers;
  expect(user).toBe('ann');
  expect((await ann.run('logs', '--follow', id)).stdout).toContain(GATED_JOB_RESULT);
});

it("relays a user's page to that user, and to an admin without its scripts", async () => {
  const cluster = sharedCluster({ 'spark.ui.reverseProxy': true });
  const page = createServer((_, response) =>
    response.setHeader('set-cookie', ['hearth_token=mine', 'theme=dark']).end(),
  );
  const uiUrl = `http://127.0.0.1:${await listenForTest(page)}`;
  await cluster.startMaster();
  const [ann, bob, admin] = await Promise.all([
    addUser(cluster, 'ann'),
    addUser(cluster, 'bob'),
    cluster.hearth(['token']).finished(),
  ]);
  const own = Settings.of({ 'spark.authenticate': true, 'spark.authenticate.secret': ann.secret });
  const connection = new RpcConnection({ host: cluster.host(), port: 7077 }, loadSecurity(own));
  const stream = connection.service(ApplicationServiceDefinition).attach();
  onTestFinished(() => (stream.close(), connection.close()));
  const launch = { kind: { $case: 'command' as const, value: { arguments: ['true'] } } };
  const description = { name: 'with a UI', executor: { memoryMib: 256 }, launch, uiUrl };
  stream.send(
    ApplicationMessage.create({
      kind: { $case: 'register', value: { token: 'one', description } },
    }),
  );
  const { id } = await until('it registers', async () => (await cluster.status()).applications[0]);

  const visit = async (credential: string) => {
    const { status, headers } = await fetch(`http://${cluster.host()}:8080/proxy/${id}/`, {
      headers: { authorization: `Bearer ${credential}` },
    });
    return [status, headers.get('content-security-policy'), headers.get('set-cookie')];
  };
  expect(await visit(ann.secret)).toEqual([200, null, 'theme=dark']);
  expect(await visit(admin.stdout.trim())).toEqual([
    200,
    'sandbox allow-same-origin',
    'theme=dark',
  ]);
  expect(await visit(bob.secret)).toEqual([403, null, null]);

  const relayed = `http://${cluster.host()}:8080/proxy`;
  const killFrom = async (page: object) => {
    const headers = { cookie: `hearth_token=${admin.stdout.trim()}`, ...page };
    return (await fetch(`${relayed}/${id}/jobs/job/kill/?id=0`, { headers })).status;
  };
  expect(await killFrom({ referer: `${relayed}/${id}/jobs/` })).toBe(200);
  expect(await killFrom({ authorization: `Bearer ${ann.secret}` })).toBe(200);
  expect(await killFrom({})).toBe(403);
  for (const page of [`${relayed}/app-other/proxy/${id}/`, `http://other.invalid/proxy/${id}/`])
    expect(await killFrom({ referer: page })).toBe(403);
});
