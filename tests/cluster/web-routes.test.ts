import { createServer } from 'node:http';
import { describe, expect, it, onTestFinished } from 'vitest';
import {
  ApplicationMessage,
  ApplicationServiceDefinition,
} from '../../proto/gen/hearth/v1/application.js';
import { TestCluster } from '../support/cluster.js';
import { startGatedJob } from '../support/gated-job.js';
import { listenForTest } from '../support/listen.js';
import { until } from '../support/until.js';

const text = async (url: string) => (await fetch(url)).text();
const json = async (url: string) => JSON.parse(await text(url));
const post = (url: string, form: Record<string, string>, headers = {}) =>
  fetch(url, { method: 'POST', body: new URLSearchParams(form), headers, redirect: 'manual' });

describe("Spark's HTTP routes", () => {
  it('keep their shapes, escape names, and kill and drain for scripts only', async () => {
    const cluster = new TestCluster({
      'spark.metrics.conf.master.sink.prometheusServlet.path': '/old/dashboard',
    });
    const [master, worker] = [8080, 8081].map((port) => `http://${cluster.host()}:${port}`);
    await cluster.startMaster();
    await cluster.startWorker();
    const job = await startGatedJob(cluster, '<i>name</i>');
    await job.started();

    expect(
      Object.keys(await json(`${master}/json/`))
        .slice(0, 14)
        .join(' '),
    ).toBe(
      'url workers aliveworkers cores coresused memory memoryused resources resourcesused activeapps completedapps activedrivers completeddrivers status',
    );
    expect(await json(`${master}/json/constructor`)).toEqual({ constructor: '' });
    expect(await json(`${master}/json/clusterutilization`)).toMatchObject({
      coresutilization: 100,
      memoryutilization: 12,
    });
    expect((await json(`${worker}/json/`)).executors).toMatchObject([
      { id: 0, appid: job.id, memory: 256 },
    ]);
    expect(await text(`${master}/old/dashboard`)).toContain(
      'metrics_master_aliveWorkers_Value{type="gauges"} 1\n',
    );
    expect((await json(`${worker}/metrics/json/`)).gauges['worker.coresUsed']).toEqual({
      value: 2,
    });

    const log = `?appId=${job.id}&executorId=0&logType=stdout`;
    for (const daemon of [master, worker]) {
      expect(await text(`${daemon}/log/${log}&offset=6&byteLength=3`)).toBe(
        `==== Bytes 6-9 of 18 of ${job.id}/0/stdout ====\n<b>`,
      );
      for (const outside of [
        '?driverId=..&logType=stderr',
        `?appId=${job.id}&executorId=0&logType=../../../conf/spark-defaults.conf`,
      ]) {
        expect([400, 404]).toContain((await fetch(`${daemon}/log${outside}`)).status);
      }
    }
    expect(await text(`${master}/proxy/${(await json(`${worker}/json/`)).id}/`)).toContain(
      '&#60;i&#62;name',
    );
    expect(await text(`${worker}/logPage/${log}`)).toContain('first &#60;b&#62;line');

    const kill = { id: job.id, terminate: 'true' };
    expect(
      (await post(`${master}/app/kill/`, kill, { origin: 'http://other.invalid' })).status,
    ).toBe(403);
    expect((await fetch(`${master}/app/kill/`)).status).toBe(405);
    expect((await json(`${master}/json/`)).activeapps).toHaveLength(1);
    expect((await post(`${master}/workers/kill/?host=nobody`, {})).status).toBe(404);
    expect((await post(`${master}/workers/kill/?host=${cluster.host()}`, {})).status).toBe(200);
    await until(
      'the draining worker is not ready',
      async () => (await fetch(`${worker}/readyz`)).status === 503,
    );
    expect((await post(`${master}/app/kill/`, kill)).status).toBe(302);
    expect((await json(`${master}/json/`)).completedapps).toMatchObject([{ state: 'KILLED' }]);
  });

  it("relay a driver's pages without the visitor's token, and obey the switches", async () => {
    const cluster = new TestCluster({
      'spark.ui.reverseProxy': true,
      'spark.ui.killEnabled': false,
      'spark.master.ui.decommission.allow.mode': 'DENY',
    });
    const master = `http://${cluster.host()}:8080`;
    const driverUi = createServer(({ url, headers }, response) => {
      if (url === '/') response.writeHead(302, { location: `http://${headers.host}/jobs/` });
      response.end(
        JSON.stringify({ url, cookie: headers.cookie, authorization: headers.authorization }),
      );
    });
    const uiPort = await listenForTest(driverUi);
    await cluster.startMaster();
    const connection = cluster.connect();
    const stream = connection.service(ApplicationServiceDefinition).attach();
    onTestFinished(() => (stream.close(), connection.close()));
    const description = {
      name: 'with a UI',
      executor: { memoryMib: 256 },
      launch: { kind: { $case: 'command' as const, value: { arguments: ['true'] } } },
      uiUrl: `http://127.0.0.1:${uiPort}`,
    };
    stream.send(
      ApplicationMessage.create({
        kind: { $case: 'register', value: { token: 'one', description } },
      }),
    );
    const { id } = await until(
      'it registers',
      async () => (await cluster.status()).applications[0],
    );

    const reply = await fetch(`${master}/proxy/${id}`, {
      headers: { cookie: 'hearth_token=a.b.c; theme=dark', authorization: 'Bearer a.b.c' },
    });
    expect([reply.url, await reply.json()]).toEqual([
      `${master}/proxy/${id}/jobs/`,
      { url: '/jobs/', cookie: 'theme=dark' },
    ]);
    const killBy = async (path: string, site: string) =>
      (await fetch(`${master}/proxy/${id}/${path}`, { headers: { 'sec-fetch-site': site } }))
        .status;
    expect(await killBy('jobs/job/kill/?id=1', 'same-origin')).toBe(200);
    expect(await killBy('jobs/', 'cross-site')).toBe(200);
    for (const path of ['jobs/job/kill/?id=1', 'jobs/job/%6bill/?id=1'])
      expect(await killBy(path, 'cross-site')).toBe(403);
    expect((await fetch(`${master}/proxy/nobody/`)).status).toBe(404);
    expect((await post(`${master}/app/kill/`, { id, terminate: 'true' })).status).toBe(404);
    expect((await post(`${master}/workers/kill/?host=any`, {})).status).toBe(405);
  });
});
