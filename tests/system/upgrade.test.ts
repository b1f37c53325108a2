import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { entryPath } from '../../common/package.js';
import { ExecutorState } from '../../proto/gen/hearth/v1/application.js';
import { DriverState, MasterState } from '../../proto/gen/hearth/v1/cluster.js';
import { TestCluster } from '../support/cluster.js';
import { startGatedJob, startHalfDoneJob } from '../support/gated-job.js';
import { previousRelease } from '../support/previous-release.js';
import { commandLine, isAlive } from '../support/processes.js';
import { SparkDriver } from '../support/spark-driver.js';
import { sparkHome } from '../support/spark.js';
import { until } from '../support/until.js';

const DAEMONS = {
  master: 'master.Master',
  worker: 'worker.Worker',
  'shuffle-service': 'ExternalShuffleService',
};

/** Its commands and scripts are those of whichever release last ran `hearth init`. */
class Site extends TestCluster {
  override hearth(words: string[], env: NodeJS.ProcessEnv = {}) {
    return this.spawn([join(this.folder, 'site/bin/hearth'), ...words], env);
  }

  async run(...command: string[]) {
    const result = await this.spawn(command).finished();
    expect(result, command.join(' ')).toMatchObject({ code: 0 });
    return result.stdout;
  }

  script(name: string, ...flags: string[]) {
    return this.run(join(this.folder, 'site/sbin', name), ...flags);
  }

  entryOf(daemon: keyof typeof DAEMONS) {
    const file = join(
      this.folder,
      'pids',
      `spark-me-org.apache.spark.deploy.${DAEMONS[daemon]}-1.pid`,
    );
    return commandLine(Number(readFileSync(file, 'utf8'))).find((word) =>
      word.endsWith('hearth.js'),
    );
  }

  /** Every executor that each application has ever had, and every driver. */
  async work() {
    const { applications, drivers } = await this.status();
    const details = await Promise.all(applications.map(({ id }) => this.application(id)));
    return {
      executors: details.flatMap(({ info, executors }) =>
        executors.map(({ id, state, pid }) => ({ of: info!.id, id, state, pid })),
      ),
      drivers: drivers.map(({ id, state, restarts }) => ({ id, state, restarts })),
    };
  }
}

test('a cluster of the last release is upgraded under running work, and loses no executor', async () => {
  const [oldEntry, newEntry] = [join(previousRelease(), 'dist/hearth.js'), entryPath('hearth')];
  const secrets = { 'spark.authenticate': true, 'spark.authenticate.secret': 'a'.repeat(64) };
  const site = new Site({ ...secrets, 'spark.deploy.recoveryMode': 'FILESYSTEM' });
  const variables = {
    SPARK_HOME: sparkHome(),
    SPARK_IDENT_STRING: 'me',
    SPARK_MASTER_HOST: site.host(),
    SPARK_MASTER_OPTS: `-Dspark.deploy.recoveryDirectory=${site.directory('recovery')}`,
    SPARK_LOG_DIR: site.directory('logs'),
    SPARK_PID_DIR: site.directory('pids'),
    SPARK_LOCAL_DIRS: site.directory('local'),
    SPARK_WORKER_DIR: site.directory('work-1'),
    SPARK_WORKER_CORES: 6,
    SPARK_WORKER_MEMORY: '4g',
    SPARK_WORKER_OPTS: '-Dspark.hearth.worker.classDataSharing.enabled=false',
  };
  const lines = Object.entries(variables).map(([name, value]) => `export ${name}=${value}\n`);
  site.write('conf/spark-env.sh', lines.join(''));
  await site.run(process.execPath, oldEntry, 'init', 'site');
  await site.script('start-shuffle-service.sh', '--host', site.host());
  await site.script('start-all.sh');

  const spark = new SparkDriver(site, {
    settings: {
      ...secrets,
      'spark.cores.max': 1,
      'spark.shuffle.service.enabled': true,
      'spark.shuffle.readHostLocalDisk': false,
    },
  });
  const job = await startHalfDoneJob(site, 'across');
  const flags = ['--deploy-mode', 'cluster', '--supervise', '--driver-memory', '128m'];
  const driverId = (await site.submit([...flags, 'sleep', '600']).finished()).stdout.trim();
  const stamps = await spark.shuffleStamps();
  const before = await site.work();
  expect(before.executors.map(({ state }) => state)).toEqual(Array(3).fill(ExecutorState.RUNNING));
  expect(before.drivers).toEqual([{ id: driverId, state: DriverState.RUNNING, restarts: 0 }]);

  await site.run(process.execPath, newEntry, 'init', '--force', 'site');
  for (const daemon of ['master', 'worker', 'shuffle-service'] as const) {
    expect(site.entryOf(daemon)).toBe(oldEntry);
    await site.script(`restart-${daemon}.sh`);
    expect(site.entryOf(daemon)).toBe(newEntry);
    await until(`all work is known after the ${daemon}'s upgrade`, async () => {
      const { master, workers } = await site.status();
      expect(await site.work()).toEqual(before);
      return master!.state === MasterState.ALIVE && workers[0]!.connected;
    });
    expect(await spark.shuffleStamps(), 'no map task ran again').toEqual(stamps);
  }
  expect(before.executors.filter(({ pid }) => !isAlive(pid))).toEqual([]);
  expect(await site.work()).toEqual(before);
  await job.finish();
  expect(job.tasks()).toHaveLength(4);
  expect(spark.unreadableMessages()).toEqual([]);

  // Clients are upgraded last, and the new features need no fresh start.
  await site.run(process.execPath, oldEntry, 'kill', '--master', site.url, driverId);
  await until(
    'the adopted driver has ended',
    async () => (await site.work()).drivers[0]!.state === DriverState.KILLED,
  );
  const added = await site.hearth(['user', 'add', 'analyst']).finished();
  const settings = { 'spark.authenticate.secret': added.stdout.trim(), 'spark.cores.max': 1 };
  const later = await startGatedJob(site, 'later', { settings });
  await later.finish();
  expect((await site.application(later.id)).info!.user).toBe('analyst');
});
