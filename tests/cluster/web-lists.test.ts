import { describe, expect, it, onTestFinished } from 'vitest';
import { Settings } from '../../common/config/settings.js';
import { Tokens } from '../../common/security/tokens.js';
import { TestCluster } from '../support/cluster.js';
import { simulatedApplication, simulatedWorker } from '../support/simulated-cluster.js';
import { until } from '../support/until.js';

describe("the master's pages", () => {
  it('stay small in a large cluster, and show a user only their own work and logs', async () => {
    const cluster = new TestCluster({
      'spark.authenticate': true,
      'spark.authenticate.secret': 'nine-ladies',
      'spark.acls.enable': true,
      'spark.ui.view.acls': 'watcher',
      'spark.admin.acls': 'boss',
      'spark.worker.timeout': 600,
    });
    await cluster.startMaster();
    const connection = cluster.connect();
    onTestFinished(() => connection.close());
    const tokens = new Tokens(new Settings(), 'nine-ladies');
    const [owner, stranger, watcher, boss] = await Promise.all(
      ['owner', 'stranger', 'watcher', 'boss'].map(async (user) => {
        const token = await tokens.issue({ user, groups: [], lifetimeMs: 600_000 });
        const headers = { authorization: `Bearer ${token}` };
        return (path: string, method = 'GET') =>
          fetch(`http://${cluster.host()}:8080/${path}`, { headers, method });
      }),
    );
    const json = async (path: string): Promise<any> => (await watcher(path)).json();

    const log = Buffer.from('one\ntwo\n');
    await Promise.all(
      Array.from({ length: 120 }, (_, at) =>
        simulatedWorker(connection, `host-${at}.invalid`, { log }),
      ),
    );
    const { id } = await simulatedApplication(connection, { name: 'runs', user: 'owner' });
    for (let cores = 9; cores < 69; cores++)
      await simulatedApplication(connection, {
        user: 'other',
        executor: { cores, memoryMib: 512 },
      });
    const summary = await until('all waits are explained', async () => {
      const answer = await json('api/summary');
      return answer.concerns[0]?.count === 60 && answer;
    });
    expect(summary.concerns).toMatchObject([{ cause: 'cores-too-large', wordings: { length: 3 } }]);
    expect(summary.largest).toHaveLength(6);
    expect(await json('api/workers?sort=-host&page=3')).toMatchObject({
      total: 120,
      rows: { length: 20, 0: { host: 'host-19.invalid' } },
    });
    expect((await watcher('api/workers?size=5000')).status).toBe(400);
    expect(await json('api/overview')).toMatchObject({
      workers: { length: 120 },
      applications: { length: 61 },
    });

    const named = `?appId=${id}&executorId=0&logType=stdout&q=TWO`;
    for (const route of ['log', 'log/search', 'log/download', 'api/log']) {
      expect(await (await owner(route + named)).text(), route).toContain('two');
      expect((await stranger(route + named)).status, route).toBe(403);
      expect((await owner(`${route}?self&q=a`)).status, route).toBe(403);
    }
    expect((await owner(`api/application?appId=${id}`)).status).toBe(200);
    expect((await stranger(`api/application?appId=${id}`)).status).toBe(403);

    const cordon = 'workers/cordon?host=host-7.invalid&reason=fan';
    expect((await watcher(cordon, 'POST')).status).toBe(403);
    expect((await boss(`${cordon}&undo=yes`, 'POST')).status).toBe(400);
    expect((await boss(cordon, 'POST')).status).toBe(200);
    await until('the list shows the cordon', async () => {
      const { rows } = await json('api/workers?state=CORDONED');
      return rows[0]?.cordon === 'fan';
    });
  });
});
