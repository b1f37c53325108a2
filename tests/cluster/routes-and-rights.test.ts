// What a user gets from each HTTP route and gRPC method. A new one fails here until it has a row.
import { expect, it, onTestFinished } from 'vitest';
import { Settings } from '../../common/config/settings.js';
import { RpcConnection } from '../../common/rpc/client.js';
import type { Service } from '../../common/rpc/definition.js';
import { loadSecurity } from '../../common/security/security.js';
import { Tokens } from '../../common/security/tokens.js';
import {
  ApplicationMessage,
  ApplicationServiceDefinition,
} from '../../proto/gen/hearth/v1/application.js';
import { ArtifactServiceDefinition } from '../../proto/gen/hearth/v1/artifact.js';
import { AuditQuery, AuditServiceDefinition } from '../../proto/gen/hearth/v1/audit.js';
import {
  ClusterServiceDefinition,
  MasterState,
  SubmitDriverRequest,
} from '../../proto/gen/hearth/v1/cluster.js';
import { HistoryServiceDefinition } from '../../proto/gen/hearth/v1/history_store.js';
import { ShuffleServiceDefinition } from '../../proto/gen/hearth/v1/shuffle.js';
import { UserServiceDefinition } from '../../proto/gen/hearth/v1/user.js';
import { WorkerServiceDefinition } from '../../proto/gen/hearth/v1/worker.js';
import { TestCluster } from '../support/cluster.js';
import { ForeignClient } from '../support/grpc-reflection.js';
import { until } from '../support/until.js';

const SECRET = 'the secret of the whole cluster';
/** The name of Ann's work, and what it prints. */
const HERS = 'payroll';

/**
 * - `shared`: answers every user, with nothing of anyone's work.
 * - `filtered`: answers every user, and shows Ann's work to Ann alone.
 * - `own`: shows Ann's work to Ann, and refuses Bob.
 * - `changes own`: refuses Bob. Ann is not asked.
 * - `closed`: refuses both.
 * - `tokens`: refuses a user's secret. A worker has no list of users to hold a token against.
 */
type Rule = 'shared' | 'filtered' | 'own' | 'changes own' | 'closed' | 'tokens';

const all = (rule: Rule, ...names: string[]) =>
  Object.fromEntries(names.map((name) => [name, rule]));
const got = (rule: Rule, paths: string) =>
  all(rule, ...paths.split(' ').map((path) => `GET ${path}`));

const EVERY_PORT = { ...got('closed', '/routes'), ...all('shared', 'POST /sign-out') };
const PROBES = got('shared', '/healthz /readyz');

const MASTER_ROUTES = {
  ...EVERY_PORT,
  ...PROBES,
  ...got('shared', '/leaderz /ui.js / /applications /app /drivers /driver /workers /worker'),
  ...got('shared', '/queues /history /usage /logPage /environment /json/clusterutilization'),
  ...got('shared', '/api/map /api/workers /api/queues /api/history /api/event-logs'),
  ...got('filtered', '/json /json/:field /api/summary /api/overview /api/applications'),
  ...got('filtered', '/api/drivers /api/worker /api/ended /api/usage'),
  ...got('own', '/api/application /api/driver /api/log /log /log/search /log/download'),
  ...all('own', 'ANY /proxy/:id/*'),
  ...all('changes own', 'POST /app/kill', 'POST /driver/kill'),
  ...all('closed', 'POST /workers/kill', 'POST /workers/cordon'),
  ...got('closed', '/api/environment /json/capacity /metrics'),
  ...got('closed', '/metrics/master/json /metrics/master/prometheus'),
  ...got('closed', '/metrics/applications/json /metrics/applications/prometheus'),
};

const REST_ROUTES = {
  ...EVERY_PORT,
  ...all('shared', 'POST /v1/submissions/create', 'GET /v1/submissions/readyz'),
  ...all('shared', 'ANY /v1/*', 'ANY /:version/submissions/*', 'ANY /*'),
  ...all('own', 'GET /v1/submissions/status/:id'),
  ...all('changes own', 'POST /v1/submissions/kill/:id'),
  ...all('closed', 'POST /v1/submissions/killall', 'POST /v1/submissions/clear'),
};

const WORKER_ROUTES = {
  ...EVERY_PORT,
  ...PROBES,
  ...got('tokens', '/routes / /json /metrics /metrics/json /metrics/prometheus'),
  ...got('own', '/log /log/search /log/download /logPage'),
};

const METHODS: [Service, Record<string, Rule>][] = [
  [
    ClusterServiceDefinition,
    {
      ...all('shared', 'getMaster', 'submitDriver'),
      ...all('filtered', 'getStatus', 'queryHistory', 'queryUsage'),
      ...all('own', 'getApplication', 'getDriver', 'readLog'),
      ...all('changes own', 'kill'),
      ...all('closed', 'drainWorker', 'cordonWorker', 'getCapacity'),
    },
  ],
  [
    UserServiceDefinition,
    all('closed', 'addUser', 'listUsers', 'updateUser', 'rotateUser', 'removeUser'),
  ],
  [AuditServiceDefinition, { readAudit: 'closed' }],
  [ApplicationServiceDefinition, { attach: 'shared' }],
  [ArtifactServiceDefinition, { upload: 'shared', download: 'closed' }],
  [WorkerServiceDefinition, { attach: 'closed' }],
  [HistoryServiceDefinition, { shipLogs: 'closed' }],
  [
    ShuffleServiceDefinition,
    {
      ...all('changes own', 'registerExecutor'),
      ...all('closed', 'removeApplication', 'describe', 'declareOwner'),
    },
  ],
];

type Answer = 'refused' | 'hers' | 'nothing of hers';

interface User {
  name: 'ann' | 'bob';
  by: 'secret' | 'token';
  credential: string;
}

function expected(rule: Rule, { name, by }: User): Answer | undefined {
  if (rule === 'tokens') return by === 'secret' ? 'refused' : undefined;
  if (rule === 'closed') return 'refused';
  if (rule === 'shared') return 'nothing of hers';
  if (name === 'bob') return rule === 'filtered' ? 'nothing of hers' : 'refused';
  return rule === 'changes own' ? undefined : 'hers';
}

/** Makes a call of any kind, and resolves with its first answer. */
async function firstAnswer(stub, method: Service['methods'][string], fields: object) {
  const request = method.requestType.fromPartial(fields);
  if (!method.responseStream) return stub(method.requestStream ? [request] : request);
  if (!method.requestStream) return stub(request)[Symbol.asyncIterator]().next();
  const stream = stub();
  stream.send(request);
  return new Promise((message, closed) => stream.listen({ message, closed }));
}

const tokenOf = (user: string) =>
  new Tokens(new Settings(), SECRET).issue({ user, groups: [], lifetimeMs: 600_000 });

it("gives a user's secret and token that user's own work, and no more", async () => {
  const cluster = new TestCluster({
    'spark.authenticate': true,
    'spark.authenticate.secret': SECRET,
  });
  const history = { 'spark.hearth.history.dir': cluster.directory('history') };
  await cluster.startMaster({
    settings: {
      ...history,
      'spark.deploy.recoveryMode': 'FILESYSTEM',
      'spark.deploy.recoveryDirectory': cluster.directory('recovery'),
    },
  });
  const backend = `export default () => ({ durable: true, campaign() {}, leaderUrl: () => '${cluster.url}', async close() {} });`;
  await Promise.all([
    cluster.startWorker({ cores: 3 }),
    cluster.startShuffleService(),
    cluster.startMaster({
      host: 2,
      state: MasterState.STANDBY,
      settings: {
        ...history,
        'spark.deploy.recoveryMode': 'CUSTOM',
        'spark.deploy.recoveryMode.factory': cluster.write('standby.mjs', backend),
      },
    }),
  ]);

  const connect = ({ by, credential }: Omit<User, 'name'>, port = 7077, host = 1) => {
    const key = by === 'secret' ? 'spark.authenticate.secret' : 'spark.hearth.token';
    const security = loadSecurity(Settings.of({ 'spark.authenticate': true, [key]: credential }));
    const connection = new RpcConnection({ host: cluster.host(host), port }, security);
    onTestFinished(() => connection.abort());
    return connection;
  };
  const fetchAs = async (credential: string, url: string, method = 'GET') => {
    const headers = { authorization: `Bearer ${credential}` };
    const reply = await fetch(url, { method, headers, redirect: 'manual' });
    return { status: reply.status, text: await reply.text() };
  };
  const admin = connect({ by: 'secret', credential: SECRET });
  const adminsToken = await tokenOf('operator');
  const users: User[] = [];
  for (const name of ['ann', 'bob'] as const) {
    const added = { name, account: '', gateway: false };
    const { secret } = await admin.service(UserServiceDefinition).addUser(added);
    users.push({ name, by: 'secret', credential: secret });
    users.push({ name, by: 'token', credential: await tokenOf(name) });
  }

  // Ann has an application that runs, a driver that runs, and one that has ended.
  const ann = connect(users[0]!);
  const launchOf = (script: string) => ({
    kind: { $case: 'command' as const, value: { arguments: ['sh', '-c', script] } },
  });
  const launch = launchOf(`echo ${HERS}; exec sleep 600`);
  const submit = async (launch: ReturnType<typeof launchOf>) => {
    const driver = { name: HERS, launch, resources: { cores: 1, memoryMib: 256 } };
    const request = SubmitDriverRequest.fromPartial({ driver });
    return (await ann.service(ClusterServiceDefinition).submitDriver(request)).driverId;
  };
  const [driverId, endedId] = [await submit(launch), await submit(launchOf(`echo ${HERS}`))];
  const description = { name: HERS, maxCores: 1, executor: { memoryMib: 256 }, launch };
  const stream = ann.service(ApplicationServiceDefinition).attach();
  stream.listen({ message() {}, closed() {} });
  stream.send(
    ApplicationMessage.create({ kind: { $case: 'register', value: { token: 't', description } } }),
  );
  const appId = await until(
    'it registers',
    async () => (await cluster.status()).applications[0]?.id,
  );
  const workerId = (await cluster.status()).workers[0]!.description!.id;
  const [leader, standby] = [1, 2].map((host) => `http://${cluster.host(host)}:8080`);
  const log = `driverId=${driverId}&logType=stdout`;
  for (const url of [`${leader}/log?${log}`, `${leader}/api/ended`, `${standby}/api/ended`])
    await until(url, async () => (await fetchAs(adminsToken, url)).text.includes(HERS));

  const wrong: string[] = [];
  const check = async (name: string, rule: Rule, ask: (user: User) => Promise<string | null>) => {
    for (const user of users) {
      const wanted = expected(rule, user);
      if (!wanted) continue;
      const text = await ask(user);
      const isHers = new RegExp(`${HERS}|${appId}|${driverId}|${endedId}|"key":"ann"`).test(text!);
      const answer = text === null ? 'refused' : isHers ? 'hers' : 'nothing of hers';
      if (answer !== wanted) wrong.push(`${name}, to the ${user.by} of ${user.name}: ${text}`);
    }
  };

  const targets = {
    '/json/:field': '/json/activeapps',
    '/api/application': `/api/application?appId=${appId}`,
    '/api/worker': `/api/worker?id=${workerId}`,
    '/log/search': `/log/search?${log}&q=${HERS}`,
    '/app/kill': `/app/kill?id=${appId}&terminate=true`,
    '/proxy/:id/*': `/proxy/${workerId}/log?${log}`,
  };
  for (const [port, rules] of [
    [8080, MASTER_ROUTES],
    [6066, REST_ROUTES],
    [8081, WORKER_ROUTES],
  ] as const) {
    const root = `http://${cluster.host()}:${port}`;
    const routes = JSON.parse((await fetchAs(adminsToken, `${root}/routes`)).text);
    // Signing in takes its credentials from a form.
    expect(routes.map(({ method, path }) => `${method} ${path}`).sort()).toEqual(
      [...Object.keys(rules), 'POST /sign-in'].sort(),
    );
    for (const [name, rule] of Object.entries(rules)) {
      const [method, path] = name.split(' ');
      const target =
        targets[path] ?? `${path.replace(':id', driverId)}?id=${driverId}&terminate=true&${log}`;
      await check(`${name} on ${port}`, rule, async ({ credential }) => {
        const reply = await fetchAs(credential, root + target, method.replace('ANY', 'GET'));
        return reply.status === 403 ? null : reply.text;
      });
    }
  }

  const listed: string[] = [];
  for (const port of [7077, 7337]) {
    const client = new ForeignClient(`${cluster.host()}:${port}`, adminsToken);
    onTestFinished(() => client.close());
    listed.push(...(await client.methodPaths()).filter((path) => path.startsWith('/hearth')));
  }
  const ruled = METHODS.flatMap(([{ fullName, methods }, rules]) =>
    Object.keys(rules).map((name) => `/${fullName}/${methods[name]!.name}`),
  );
  expect(listed.sort()).toEqual(ruled.sort());
  for (const [service, rules] of METHODS) {
    const port = service === ShuffleServiceDefinition ? 7337 : 7077;
    const clients = new Map(users.map((user) => [user, connect(user, port).service(service)]));
    for (const [name, rule] of Object.entries(rules)) {
      const fields = {
        id: name === 'getApplication' ? appId : driverId,
        ...{ applicationId: appId, child: { ownerId: driverId }, stream: 'stdout' },
        ...{ name: 'ann', worker: workerId, by: 'user', limit: 10 },
      };
      await check(`${service.fullName}.${name}`, rule, (user) =>
        firstAnswer(clients.get(user)![name], service.methods[name]!, fields).then(
          (answer) => (name === 'readLog' ? String(answer.data) : JSON.stringify(answer)),
          (error) => (error?.kind === 'denied' ? null : String(error)),
        ),
      );
    }
  }

  expect(wrong).toEqual([]);

  // A standby has the history and the audit, and learns the users from the leader.
  const [annsToken, bobsToken] = users.filter(({ by }) => by === 'token');
  expect((await fetchAs(annsToken.credential, `${standby}/api/ended`)).text).toContain(HERS);
  expect((await fetchAs(bobsToken.credential, `${standby}/api/ended`)).text).not.toContain(HERS);
  const ofEnded = `${standby}/api/driver?driverId=${endedId}`;
  expect((await fetchAs(bobsToken.credential, ofEnded)).status).toBe(403);
  const audit = connect(bobsToken, 7077, 2).service(AuditServiceDefinition);
  await expect(audit.readAudit(AuditQuery.create({ limit: 1 }))).rejects.toThrow('lacks admin');
  await admin.service(UserServiceDefinition).removeUser({ name: 'bob' });
  await until(
    "the standby refuses Bob's token",
    async () => (await fetchAs(bobsToken.credential, ofEnded)).status === 401,
  );
});
