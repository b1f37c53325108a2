import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { MasterState, WorkerState } from '../../proto/gen/hearth/v1/cluster.js';
import { startHalfDoneJob } from '../support/gated-job.js';
import { NamespaceCluster } from '../support/namespace-cluster.js';
import { isAlive, type TestProcess } from '../support/processes.js';
import { SparkDriver } from '../support/spark-driver.js';
import { sparkHome } from '../support/spark.js';
import { until } from '../support/until.js';
import { zooKeeperCommand } from '../support/zookeeper.js';

const MASTERS = [2, 3];
const WORKERS = [4, 5];
const ZOOKEEPERS = [6, 7, 8];
const SUPERVISED = '7654321';

/** Every daemon on a host of its own, but for each worker's shuffle service. */
class Site {
  readonly cluster = new NamespaceCluster(8, {
    'spark.deploy.recoveryMode': 'ZOOKEEPER',
    'spark.deploy.zookeeper.url': ZOOKEEPERS.map((host) => `10.77.0.${host}`).join(','),
    'spark.worker.timeout': 20,
    'spark.deploy.recoveryTimeout': 90,
    'spark.hearth.deploy.applicationTimeout': 90,
    'spark.hearth.worker.classDataSharing.enabled': false,
    'spark.shuffle.service.enabled': true,
  });
  readonly daemons = new Map<number, TestProcess>();
  readonly services = new Map<number, TestProcess>();

  async start() {
    await this.cluster.useMasters(MASTERS);
    // Against the order in which they need each other.
    await Promise.all(WORKERS.map((host) => this.startService(host)));
    for (const hosts of [WORKERS, MASTERS, ZOOKEEPERS])
      await Promise.all(hosts.map((host) => this.startDaemon(host)));
    await this.settled();
  }

  async startService(host: number) {
    this.services.set(host, await this.cluster.startShuffleService({ host }));
  }

  async startDaemon(host: number) {
    const { cluster } = this;
    if (MASTERS.includes(host))
      return this.daemons.set(host, await cluster.startDaemon(['master'], { host }));
    if (WORKERS.includes(host)) {
      const words = [
        'worker',
        cluster.url,
        '--cores',
        '4',
        '--memory',
        '4g',
        '--work-dir',
        cluster.directory(`work-${host}`),
      ];
      const options = {
        host,
        settings: { 'spark.shuffle.service.enabled': false },
        env: { SPARK_HOME: sparkHome() },
      };
      return this.daemons.set(host, await cluster.startDaemon(words, options));
    }
    const command = zooKeeperCommand({
      sparkHome: sparkHome(),
      folder: join(cluster.folder, `zookeeper-${host}`),
      hosts: ZOOKEEPERS.map((each) => cluster.host(each)),
      index: ZOOKEEPERS.indexOf(host),
    });
    this.daemons.set(host, cluster.spawnOn(host, command));
    const serves = `(echo srvr >&3; grep Mode: <&3) 3<>/dev/tcp/${cluster.host(host)}/2181`;
    await cluster
      .spawnOn(host, ['bash', '-c', `until ${serves}; do sleep 0.3; done`])
      .printed(/Mode: /);
  }

  async restart(host: number, signal: NodeJS.Signals) {
    await this.daemons.get(host)!.stop(signal);
    await this.startDaemon(host);
  }

  untilState(host: number, state: MasterState) {
    return until(
      `master ${host} is ${state}`,
      async () => (await this.cluster.status(host)).master!.state === state,
    );
  }

  /** One master leads, the other points at it, and both workers are in touch. */
  settled() {
    const sinceMs = Date.now();
    return until('the cluster settles', async () => {
      const statuses = await Promise.all(MASTERS.map((host) => this.cluster.status(host)));
      const at = statuses.findIndex(({ master }) => master!.state === MasterState.ALIVE);
      const [status, other] = [statuses[at]!, statuses[1 - at]!.master!];
      const heard = status.workers.filter(
        (each) =>
          each.state === WorkerState.ALIVE && each.connected && each.lastHeartbeatMs > sinceMs,
      );
      const agreed = other.state === MasterState.STANDBY && other.leaderUrl === status.master!.url;
      return (
        agreed &&
        heard.length === WORKERS.length && {
          ...status,
          leader: MASTERS[at]!,
          standby: MASTERS[1 - at]!,
        }
      );
    });
  }

  async checkScheduling() {
    const submit = this.cluster.submit(['--deploy-mode', 'cluster', '--wait', 'echo', 'placed'], {
      'spark.driver.memory': '64m',
    });
    expect(await submit.finished()).toMatchObject({ code: 0, stdout: 'placed\n' });
  }

  executorPids() {
    return this.cluster.pids(/^--executor-id$/).sort();
  }

  supervisedPids() {
    const isSleep = (pid: number) => readFileSync(`/proc/${pid}/comm`, 'utf8') === 'sleep\n';
    return this.cluster.pids(new RegExp(`^${SUPERVISED}$`)).filter(isSleep);
  }
}

/** A stock application with map output behind it and a task under way. */
async function startHeldSparkJob(cluster: NamespaceCluster) {
  const [starts, gate] = [join(cluster.folder, 'spark-starts'), join(cluster.folder, 'spark-open')];
  const driver = new SparkDriver(cluster, { settings: { 'spark.cores.max': 1 } });
  const stamps = await driver.shuffleStamps();
  const script = `
import concurrent.futures, os, time
def hold(n):
  with open('${starts}', 'a') as log: log.write('start')
  while not os.path.exists('${gate}'): time.sleep(0.1)
  return n * 2
held = concurrent.futures.ThreadPoolExecutor().submit(lambda: sc.parallelize([21], 1).map(hold).collect())`;
  await driver.eval('None', script);
  await until("Spark's task is held", () => existsSync(starts));
  return async function finish() {
    cluster.write('spark-open', '');
    expect(await driver.eval('held.result()')).toEqual([42]);
    expect(readFileSync(starts, 'utf8')).toBe('start');
    expect(await driver.shuffleStamps()).toEqual(stamps);
    expect(driver.unreadableMessages()).toEqual([]);
    expect(await driver.stop()).toBe(0);
  };
}

const FAULTS: Record<
  string,
  (site: Site, roles: { leader: number; standby: number }) => Promise<void>
> = {
  async 'the leader is killed'(site, { leader, standby }) {
    await site.daemons.get(leader)!.stop('SIGKILL');
    await site.untilState(standby, MasterState.ALIVE);
    await site.startDaemon(leader);
  },
  async 'the leader is paused'(site, { leader, standby }) {
    site.daemons.get(leader)!.child.kill('SIGSTOP');
    await site.untilState(standby, MasterState.ALIVE);
    site.daemons.get(leader)!.child.kill('SIGCONT');
    await site.untilState(leader, MasterState.STANDBY);
  },
  async 'the leader is cut off'(site, { leader, standby }) {
    const heal = site.cluster.cutOff(leader);
    await site.untilState(leader, MasterState.STANDBY);
    await site.untilState(standby, MasterState.ALIVE);
    await site.checkScheduling();
    heal();
  },
  async 'a worker is cut off for less than its timeout'(site) {
    const worker = site.daemons.get(WORKERS[0]!)!;
    const seen = worker.output.length;
    const heal = site.cluster.cutOff(WORKERS[0]!);
    await until('the worker misses its master', () =>
      worker.output.includes('lost the master', seen),
    );
    heal();
  },
  async 'every daemon is restarted in turn'(site, { leader, standby }) {
    for (const host of [...ZOOKEEPERS, standby, leader]) await site.restart(host, 'SIGTERM');
    for (const host of WORKERS) {
      await site.restart(host, 'SIGHUP');
      await site.services.get(host)!.stop('SIGTERM');
      await site.startService(host);
    }
  },
};

async function loseWorker(site: Site) {
  const { cluster } = site;
  const job = await startHalfDoneJob(cluster, 'second');
  const [supervised] = (await site.settled()).drivers;
  const lost = WORKERS.find((host) =>
    supervised!.workerAddress.startsWith(`${cluster.host(host)}:`),
  )!;
  const [oldCopy] = site.supervisedPids();
  const pidOn = (onLost: boolean) =>
    job.tasks().find(({ host }) => (host === cluster.host(lost)) === onLost)!.pid;
  const [lostPid, keptPid] = [pidOn(true), pidOn(false)];

  const heal = cluster.cutOff(lost);
  await until('the supervised driver runs on the other worker', () =>
    site.supervisedPids().some((pid) => pid !== oldCopy),
  );
  expect(isAlive(keptPid)).toBe(true);
  heal();
  expect((await site.settled()).workers).toHaveLength(WORKERS.length);
  await until('what the lost worker ran has ended', () => !isAlive(oldCopy!) && !isAlive(lostPid));
  expect(site.supervisedPids()).toHaveLength(1);
  expect(isAlive(keptPid)).toBe(true);
  await job.finish();
}

test('jobs ride out the loss and the restart of any daemon', async () => {
  const site = new Site();
  const { cluster } = site;
  await site.start();
  cluster.submit(['--deploy-mode', 'cluster', '--supervise', 'sleep', SUPERVISED], {
    'spark.driver.memory': '64m',
  });
  const [job, finishSparkJob] = await Promise.all([
    startHalfDoneJob(cluster, 'first'),
    startHeldSparkJob(cluster),
  ]);
  await until('the supervised driver runs', () => site.supervisedPids().length === 1);
  const work = async () => ({
    executors: site.executorPids(),
    supervised: site.supervisedPids(),
    applications: (await cluster.status()).applications.map(({ id, state, cores }) => ({
      id,
      state,
      cores,
    })),
  });
  const before = await work();
  expect(before.executors).toHaveLength(3);

  let roles = await site.settled();
  for (const [name, fault] of Object.entries(FAULTS)) {
    await fault(site, roles);
    roles = await site.settled();
    await site.checkScheduling();
    expect(await work(), `after ${name}`).toEqual(before);
  }
  await Promise.all([job.finish(), finishSparkJob()]);
  expect(job.tasks()).toHaveLength(4);

  await loseWorker(site);
});
