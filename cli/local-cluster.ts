import { type ChildProcess, fork } from 'node:child_process';
import { once } from 'node:events';
import {
  closeSync,
  mkdirSync,
  mkdtempSync,
  openSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { availableParallelism, tmpdir, totalmem } from 'node:os';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { formatProperties } from '../common/config/properties.js';
import { Settings } from '../common/config/settings.js';
import { UserError } from '../common/errors.js';
import { entryPath } from '../common/package.js';
import { onSignals } from '../common/signals.js';
import { ClusterServiceDefinition } from '../proto/gen/hearth/v1/cluster.js';
import { connectToLeader } from './cluster-client.js';

export interface LocalClusterOptions {
  workers: number;
  /** Of each worker. */
  cores?: string;
  memory?: string;
  /** Use any free ports, not the well-known ones. */
  anyPorts?: boolean;
  properties?: Record<string, string>;
}

const LOOPBACK = '127.0.0.1';
const USERS_SETTING = /^(_?SPARK_(?!HOME$)|MASTER$|HEARTH_(TOKEN|MASTER_URL|OWN_CONF_DIR)$)/;
const MIB = 1024 * 1024;
const REGISTRATION_TIMEOUT_MS = 60_000;
const POLL_MS = 50;

/** A master, a shuffle service and workers as child processes on loopback, in a temporary folder. */
export class LocalCluster {
  readonly folder = mkdtempSync(join(tmpdir(), 'hearth-'));
  /** Gives a `hearth` command this cluster's settings and none of the user's. */
  readonly environment: NodeJS.ProcessEnv = {
    ...Object.fromEntries(
      Object.entries(process.env).filter(([name]) => !USERS_SETTING.test(name)),
    ),
    SPARK_CONF_DIR: join(this.folder, 'conf'),
    SPARK_LOCAL_IP: LOOPBACK,
  };
  readonly urls: Record<string, string> = {};
  private readonly daemons: ChildProcess[] = [];
  private readonly properties: Record<string, string> = {};

  async start({ workers, anyPorts, properties, ...size }: LocalClusterOptions): Promise<void> {
    for (const name of ['conf', 'logs', 'local']) mkdirSync(join(this.folder, name));
    this.configure({
      'spark.local.dir': join(this.folder, 'local'),
      ...(anyPorts && { 'spark.master.rest.port': '0' }),
      ...properties,
    });
    const free = (...flags: string[]): string[] =>
      anyPorts ? flags.flatMap((flag) => [flag, '0']) : [];

    Object.assign(
      this.urls,
      await this.startDaemon('master', ['master', ...free('--port', '--webui-port')]),
    );
    Object.assign(
      this.urls,
      await this.startDaemon('shuffle-service', ['shuffle-service', ...free('--port')]),
    );
    this.configure({
      'spark.master': this.urls['master']!,
      'spark.shuffle.service.port': /\d+$/.exec(this.urls['shuffle service']!)![0],
    });

    const cores = size.cores ?? String(Math.max(1, Math.floor(availableParallelism() / workers)));
    const memory = size.memory ?? `${Math.max(2048, Math.floor(totalmem() / MIB / 2 / workers))}m`;
    const flags = [
      '--cores',
      cores,
      '--memory',
      memory,
      '--webui-port',
      '0',
      '--conf',
      'spark.shuffle.service.enabled=false',
    ];
    const names = Array.from({ length: workers }, (_, index) => `worker-${index + 1}`);
    await Promise.all(
      names.map((name) =>
        this.startDaemon(name, [
          'worker',
          this.urls['master']!,
          ...flags,
          '--work-dir',
          join(this.folder, name),
        ]),
      ),
    );
    await this.untilRegistered(workers);
  }

  /** Workers go first, so that they end their executors while the master can still be told. */
  async stop(): Promise<void> {
    const [master, ...others] = this.daemons.splice(0);
    await Promise.all(others.map(terminate));
    if (master) await terminate(master);
    rmSync(this.folder, { recursive: true, force: true });
  }

  private configure(properties: Record<string, string>): void {
    Object.assign(this.properties, properties);
    writeFileSync(
      join(this.folder, 'conf', 'spark-defaults.conf'),
      formatProperties(this.properties),
      { mode: 0o600 },
    );
  }

  private startDaemon(name: string, words: string[]): Promise<Record<string, string>> {
    const logFile = join(this.folder, 'logs', `${name}.log`);
    const log = openSync(logFile, 'a');
    // Detached, so that Ctrl-C reaches only this process, which then stops them in order.
    const daemon = fork(
      entryPath('hearth'),
      [...words, '--host', LOOPBACK, '--conf', 'spark.hearth.log.format=text'],
      {
        env: this.environment,
        execArgv: [],
        stdio: ['ignore', log, log, 'ipc'],
        detached: true,
      },
    );
    closeSync(log);
    this.daemons.push(daemon);
    return new Promise((resolve, reject) => {
      const fail = (): void => {
        const lastLine = readFileSync(logFile, 'utf8')
          .trim()
          .split('\n')
          .at(-1)!
          .replace(/^hearth: /, '');
        // The daemon's own remedy is a flag that this command does not have.
        const cause = lastLine.replace(/(?<=choose another with )\S+\.$/, '--any-ports.');
        reject(new UserError(`${name} did not start. ${cause}`));
      };
      daemon.once('error', reject).once('exit', fail);
      daemon.once('message', (message: { urls: Record<string, string> }) => {
        daemon.off('exit', fail).once('exit', () => {
          if (this.daemons.includes(daemon)) console.error(`${name} has exited. See ${logFile}`);
        });
        resolve(message.urls);
      });
    });
  }

  private async untilRegistered(workers: number): Promise<void> {
    const connection = await connectToLeader(Settings.of(this.properties));
    const deadline = Date.now() + REGISTRATION_TIMEOUT_MS;
    try {
      while (
        (await connection.service(ClusterServiceDefinition).getStatus({})).workers.length < workers
      ) {
        if (Date.now() > deadline)
          throw new UserError(
            'The workers did not register within a minute. Try fewer with --workers.',
          );
        await delay(POLL_MS);
      }
    } finally {
      connection.close();
    }
  }
}

async function terminate(daemon: ChildProcess): Promise<void> {
  if (daemon.exitCode !== null || daemon.signalCode !== null) return;
  daemon.kill('SIGTERM');
  await once(daemon, 'exit');
}

/** Runs `use` on a started cluster, and stops the cluster when that ends or a signal comes. */
export async function withLocalCluster(
  options: LocalClusterOptions,
  use: (cluster: LocalCluster, interrupted: AbortSignal) => Promise<number>,
): Promise<number> {
  const interrupt = new AbortController();
  onSignals(['SIGINT', 'SIGTERM', 'SIGHUP'], () => interrupt.abort());
  const cluster = new LocalCluster();
  try {
    await cluster.start(options);
    return interrupt.signal.aborted ? 1 : await use(cluster, interrupt.signal);
  } finally {
    await cluster.stop();
  }
}
