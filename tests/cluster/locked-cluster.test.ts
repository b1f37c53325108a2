import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { globSync } from 'tinyglobby';
import { status } from '@grpc/grpc-js';
import { describe, expect, it, onTestFinished } from 'vitest';
import { makeIdentity, STORE_PASSWORD } from '../support/certificates.js';
import { TestCluster } from '../support/cluster.js';
import { startGatedJob } from '../support/gated-job.js';
import { ForeignClient } from '../support/grpc-reflection.js';
import { example } from '../support/jobs.js';
import { scratchFolder } from '../support/scratch.js';

const SECRET = 'nine-ladies-dancing';
const locked = { 'spark.authenticate': true, 'spark.authenticate.secret': SECRET };
const PROBES = ['/healthz', '/readyz', '/leaderz'];
const REFLECTION = ['v1', 'v1alpha'].map(
  (version) => `/grpc.reflection.${version}.ServerReflection/ServerReflectionInfo`,
);

const bearer = (token: string) => ({ authorization: `Bearer ${token}` });
const tokenFor = async (cluster: TestCluster, ...words: string[]) =>
  (await cluster.hearth(['token', ...words]).finished()).stdout.trim();

describe('with spark.authenticate', () => {
  it('every gRPC method and HTTP route that the daemons list is refused without credentials', async () => {
    const cluster = new TestCluster({ ...locked, 'spark.ui.reverseProxy': true });
    await cluster.startMaster();
    await Promise.all([
      cluster.startWorker({ env: { SPARK_WORKER_PORT: '7078' } }),
      cluster.startShuffleService(),
    ]);
    const token = await tokenFor(cluster);

    const methods: string[] = [];
    for (const port of [7077, 7078, 7337]) {
      const [member, stranger] = [token, undefined].map(
        (each) => new ForeignClient(`${cluster.host()}:${port}`, each),
      );
      onTestFinished(() => (member.close(), stranger.close()));
      for (const path of [...(await member.methodPaths()), ...REFLECTION]) {
        if (path.startsWith('/grpc.health.')) continue;
        methods.push(path);
        expect([port, path, await stranger.statusOf(path)]).toEqual([
          port,
          path,
          status.UNAUTHENTICATED,
        ]);
      }
      expect(await stranger.statusOf('/grpc.health.v1.Health/Check')).toBe(status.OK);
      if (port === 7077)
        expect(await member.statusOf('/hearth.v1.WorkerService/Attach')).toBe(
          status.PERMISSION_DENIED,
        );
    }
    expect(methods).toEqual(
      expect.arrayContaining([
        '/hearth.v1.ClusterService/SubmitDriver',
        '/hearth.v1.ShuffleService/RemoveApplication',
      ]),
    );

    const routes: string[] = [];
    for (const port of [8080, 7077, 6066, 8081, 7337]) {
      const root = `http://${cluster.host()}:${port}`;
      const listed = (await (await fetch(`${root}/routes`, { headers: bearer(token) })).json()) as {
        method: string;
        path: string;
      }[];
      for (const { method, path } of listed) {
        routes.push(path);
        const reply = await fetch(root + path.replace(/:\w+|\*/g, 'x'), {
          method: method === 'ANY' ? 'POST' : method,
        });
        expect([port, path, reply.status]).toEqual([port, path, PROBES.includes(path) ? 200 : 401]);
      }
    }
    expect(routes).toEqual(
      expect.arrayContaining(['/json', '/log', '/metrics', '/app/kill', '/v1/submissions/create']),
    );
  });

  it('ACLs decide who may see, kill and drain', async () => {
    const cluster = new TestCluster({
      ...locked,
      'spark.acls.enable': true,
      'spark.ui.view.acls': 'reader',
      'spark.modify.acls.groups': 'writers',
    });
    await cluster.startMaster();
    const [job, stranger, reader, writer] = await Promise.all([
      startGatedJob(cluster, 'waiting'),
      tokenFor(cluster, '--user', 'stranger'),
      tokenFor(cluster, '--user', 'reader'),
      tokenFor(cluster, '--user', 'writer', '--groups', 'writers'),
    ]);
    const http = async (token: string, path: string, method = 'POST') =>
      (
        await fetch(`http://${cluster.host()}:8080${path}`, {
          method,
          headers: bearer(token),
          redirect: 'manual',
        })
      ).status;
    const command = (token: string, ...words: string[]) =>
      cluster
        .hearth([...words, '--master', cluster.url], {
          HEARTH_TOKEN: token,
          SPARK_CONF_DIR: cluster.directory('no-conf'),
        })
        .finished();

    expect([await http(stranger, '/json/', 'GET'), await http(reader, '/json/', 'GET')]).toEqual([
      403, 200,
    ]);
    expect(await http(reader, `/app/kill/?id=${job.id}&terminate=true`)).toBe(403);
    expect(await http(writer, '/workers/kill/?host=any')).toBe(403);
    expect(await command(reader, 'kill', job.id)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('spark.modify.acls'),
    });
    expect(await command(writer, 'drain', 'any')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('spark.admin.acls'),
    });
    expect((await command(writer, 'kill', job.id)).code).toBe(0);

    const inClientMode = cluster.hearth(
      ['submit', '--master', cluster.url, example('word-count'), 'in', 'out'],
      { HEARTH_TOKEN: writer, SPARK_CONF_DIR: cluster.directory('no-conf') },
    );
    expect(await inClientMode.finished()).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('--deploy-mode cluster'),
    });
  });

  it.each(['the secret alone', 'mutual TLS'])(
    'a job with a shuffle runs under %s, and no secret shows',
    async (mode) => {
      const tls = () => {
        const { pkcs12, certificate } = makeIdentity(scratchFolder(), 'cluster');
        return {
          'spark.ssl.enabled': true,
          'spark.ssl.rpc.enabled': true,
          'spark.ssl.needClientAuth': true,
          'spark.ssl.keyStore': pkcs12,
          'spark.ssl.keyStorePassword': STORE_PASSWORD,
          'spark.ssl.trustStore': certificate,
        };
      };
      const cluster = new TestCluster({
        ...locked,
        'spark.shuffle.service.enabled': true,
        ...(mode === 'mutual TLS' && tls()),
      });
      const daemons = [
        await cluster.startMaster(),
        ...(await Promise.all([1, 2].map((host) => cluster.startWorker({ host, cores: 1 })))),
      ];
      const inputs = ['a', 'b'].map((name) => cluster.write(`${name}.txt`, 'ash ember ash\n'));
      const submit = cluster.submit([example('word-count'), ...inputs, 'out'], {
        'spark.cores.max': 2,
        'spark.scheduler.minRegisteredResourcesRatio': 1,
      });
      expect(await submit.exited).toBe(0);

      // Not the scratch folders, which the workers are removing.
      const files = globSync(['out/*', 'work-*/**'], { cwd: cluster.folder, dot: true });
      const contents = (pattern: RegExp) =>
        files
          .filter((file) => pattern.test(file))
          .map((file) => readFileSync(join(cluster.folder, file), 'utf8'))
          .join('');
      expect(
        contents(/^out\/part-/)
          .trim()
          .split('\n')
          .sort(),
      ).toEqual(['ash\t4', 'ember\t2']);
      const detail = await cluster.application((await cluster.status()).applications[0].id);
      const shown = [
        contents(/\/std(out|err)$/),
        JSON.stringify(detail),
        ...[...daemons, submit].map((each) => each.output),
      ].join('');
      expect(shown).not.toMatch(new RegExp(`${SECRET}|${STORE_PASSWORD}`));
    },
  );
});
