import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { packageRoot } from '../../../common/package.js';
import { confFlags } from '../cluster.js';
import { testJob } from '../jobs.js';
import { TestProcess } from '../processes.js';
import { until } from '../until.js';
import { shell } from './engine.js';

/** A master without workers, and the example autoscaler, for the current test. Needs the image `hearth`. */
export async function autoscaledCluster() {
  const name = `scaled-${randomUUID().slice(0, 8)}`;
  const url = `spark://${name}:7077`;
  const started: TestProcess[] = [];
  const start = (...command: string[]) => {
    started.push(new TestProcess(command, { env: process.env, cwd: packageRoot }));
    return started.at(-1)!;
  };
  const workers = async () => {
    const names = await shell(
      `docker ps -a -f label=hearth.autoscaler=${name} --format '{{.Names}}'`,
    );
    return names.split('\n').filter(Boolean).sort();
  };
  onTestFinished(async ({ task }) => {
    await Promise.all(started.map((each) => each.stop('SIGKILL')));
    if (task.result?.state === 'fail') for (const each of started) console.log(each.output);
    await shell(`docker rm -f ${name} ${(await workers()).join(' ')}; docker network rm ${name}`);
  });

  await shell(
    `docker network create ${name}
    docker run --detach --no-healthcheck --name ${name} --network ${name} hearth master --host ${name}
    docker cp "$JOB" ${name}:/job.ts`,
    undefined,
    { JOB: testJob('reused-shuffle') },
  );
  await until('the master serves', () => shell(`docker logs ${name} 2>&1 | grep '"serving"'`));
  const flags = `--master ${name} --network ${name} --cores 1 --memory-mib 512 --idle-seconds 1 --interval-seconds 1`;
  const script = join(packageRoot, 'examples/autoscaler/autoscaler.ts');
  const autoscaler = start(process.execPath, '--import', 'tsx', script, ...flags.split(' '));
  const hearth = (command: string, ...words: string[]) =>
    start('docker', 'exec', name, 'hearth', command, '--master', url, ...words);

  return {
    autoscaler,
    workers,
    async json(...words: [string, ...string[]]) {
      const { code, stdout, stderr } = await hearth(...words, '--json').finished();
      expect(code, stderr).toBe(0);
      return JSON.parse(stdout);
    },
    /** Of tests/cluster/jobs/reused-shuffle.ts, with executors that fill a worker each. */
    submit(job: string, settings: Record<string, string | number | boolean>) {
      const size = { 'spark.executor.cores': 1, 'spark.executor.memory': '512m' };
      const words = [
        '--name',
        job,
        ...confFlags({ ...size, ...settings }),
        '/job.ts',
        `/tmp/${job}`,
      ];
      return hearth('submit', ...words);
    },
    openGate: (job: string) => shell(`docker exec ${name} touch /tmp/${job}`),
  };
}
