import { join } from 'node:path';
import { it } from 'vitest';
import { TestCluster } from '../support/cluster.js';
import { startGatedJob } from '../support/gated-job.js';
import { previousRelease } from '../support/previous-release.js';
import { scratchFolder } from '../support/scratch.js';
import { until } from '../support/until.js';

it("says that the last release's shuffle service knows no users, and goes on once it is replaced", async () => {
  const cluster = new TestCluster({
    'spark.authenticate': true,
    'spark.authenticate.secret': 'a-secret-that-only-the-daemons-have',
    'spark.deploy.recoveryMode': 'FILESYSTEM',
    'spark.deploy.recoveryDirectory': scratchFolder(),
  });
  const entry = join(previousRelease(), 'dist/hearth.js');
  const older = cluster.spawn(
    [process.execPath, entry, 'shuffle-service', '--host', cluster.host()],
    {
      SPARK_LOCAL_DIRS: cluster.directory('local-1'),
    },
  );
  await Promise.all([older.printed(/"msg":"serving"/), cluster.startMaster()]);
  const [ann] = await Promise.all([
    cluster.hearth(['user', 'add', 'ann', '--master', cluster.url]).finished(),
    cluster.startWorker({ cores: 1 }),
  ]);
  const job = await startGatedJob(cluster, 'payroll', {
    settings: {
      'spark.authenticate.secret': ann.stdout.trim(),
      'spark.shuffle.service.enabled': true,
      'spark.shuffle.registration.maxAttempts': 100,
    },
  });
  await until('the reason names the service', async () =>
    JSON.stringify((await cluster.application(job.id)).info!.reason).includes(
      "does not take users' secrets",
    ),
  );

  await older.stop('SIGTERM');
  await cluster.startShuffleService();
  await job.finish();
});
