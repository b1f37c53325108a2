import { chmodSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { packageRoot } from '../../common/package.js';
import type { Properties, TestCluster } from '../support/cluster.js';
import type { TestProcess } from '../support/processes.js';
import { until } from '../support/until.js';

export const MASTER_HOST = 1;
/** The first has a shuffle service inside it, and the second has one beside it. */
export const WORKER_HOSTS = [2, 3] as const;
export const DAEMONS = ['master', 'worker-2', 'worker-3', 'shuffle-service'] as const;
export type DaemonName = (typeof DAEMONS)[number];

/** Give these to the scene's cluster. They only shorten waits. */
export const SCENE_SETTINGS: Properties = {
  'spark.hearth.deploy.workerExclusionTimeout': '1s',
  'spark.shuffle.io.retryWait': '2s',
  'spark.worker.cleanup.interval': '1s',
};

/** Notes its start, and whether an earlier copy still runs. */
const SUPERVISED = `#!/bin/sh
exec 9>"$1/supervised.lock"
flock -n 9 || echo $$ >>"$1/doubled"
echo $$ >>"$1/supervised"
exec sleep 100000
`;

/** A master with a store, two workers, a job that keeps shuffling, and a supervised driver. */
export class Scene {
  readonly daemons = {} as Record<DaemonName, TestProcess>;
  job!: TestProcess;
  /** How often the scene itself has ended the supervised driver. A fault that must, adds to it. */
  supervisedKills = 0;
  /** The short drivers submitted so far. `id` is set if the master acknowledged it. */
  readonly errands: { name: string; id?: string }[] = [];
  /** Submissions that began during a fault, and may outlast it. */
  readonly pendingErrands: Promise<unknown>[] = [];
  private readonly notes: string;

  constructor(
    readonly cluster: TestCluster,
    /** Where the job's driver runs. */
    readonly driverHost = MASTER_HOST,
  ) {
    this.notes = cluster.directory('notes');
  }

  async start(): Promise<this> {
    await this.startDaemon('master');
    await Promise.all(DAEMONS.slice(1).map((name) => this.startDaemon(name)));
    this.job = this.cluster.hearth(
      [
        ...['submit', '--master', this.cluster.url, '--name', 'rounds'],
        ...['--executor-memory', '256m', '--executor-cores', '2', '--total-executor-cores', '4'],
        ...['--conf', 'spark.shuffle.service.enabled=true'],
        ...[join(packageRoot, 'tests/faults/rounds-job.ts'), join(this.notes, 'stop')],
      ],
      { SPARK_LOCAL_IP: this.cluster.host(this.driverHost) },
    );
    await this.submitScript('supervised', SUPERVISED, '--supervise');
    await until('the supervised driver runs', () => this.noted('supervised').length > 0);
    await this.job.printed(/\n/);
    return this;
  }

  /** The folder in which a daemon keeps its own files. */
  folderOf(name: Exclude<DaemonName, 'shuffle-service'>): string {
    return this.cluster.directory(name === 'master' ? 'recovery' : name.replace('worker', 'work'));
  }

  /** A worker then has adopted children, which it watches in another way than its own. */
  async restart(name: DaemonName): Promise<void> {
    await this.daemons[name].stop('SIGHUP');
    await this.startDaemon(name);
  }

  /** Submits a driver that notes its run and ends. During a fault it may well be refused. */
  async runErrand(): Promise<Scene['errands'][number]> {
    const errand: Scene['errands'][number] = { name: `errand-${this.errands.length}` };
    this.errands.push(errand);
    errand.id = await this.submitScript(errand.name, `#!/bin/sh\necho $$ >>"$1/${errand.name}"\n`);
    return errand;
  }

  /** The pids that the scene's drivers have written under this name. */
  noted(name: string): number[] {
    const path = join(this.notes, name);
    return existsSync(path) ? readFileSync(path, 'utf8').split('\n').slice(0, -1).map(Number) : [];
  }

  /** What the job has printed: a line for each round. */
  get rounds(): string[] {
    return this.job.stdout.split('\n').slice(0, -1);
  }

  stopJob(): ReturnType<TestProcess['finished']> {
    this.cluster.write('notes/stop', '');
    return this.job.finished();
  }

  private async startDaemon(name: DaemonName): Promise<void> {
    const { cluster } = this;
    if (name === 'master') {
      const settings = {
        'spark.deploy.recoveryMode': cluster.settings['spark.deploy.recoveryMode'] ?? 'FILESYSTEM',
        'spark.deploy.recoveryDirectory': this.folderOf(name),
      };
      this.daemons[name] = await cluster.startMaster({ host: MASTER_HOST, settings });
    } else if (name === 'shuffle-service') {
      this.daemons[name] = await cluster.startShuffleService({ host: WORKER_HOSTS[1] });
    } else {
      const host = Number(name.at(-1));
      const settings = { 'spark.shuffle.service.enabled': host === WORKER_HOSTS[0] };
      this.daemons[name] = await cluster.startWorker({ host, cores: 6, settings });
    }
  }

  private async submitScript(name: string, text: string, ...flags: string[]) {
    const script = this.cluster.write(`${name}.sh`, text);
    chmodSync(script, 0o755);
    const words = ['--deploy-mode', 'cluster', '--driver-memory', '128m', '--name', name];
    const { code, stdout } = await this.cluster
      .submit([...words, ...flags, script, this.notes])
      .finished();
    return code === 0 ? stdout.trim() : undefined;
  }
}
