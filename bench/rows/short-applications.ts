import { randomUUID } from 'node:crypto';
import { lstatSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { Settings } from '../../common/config/settings.js';
import { RpcConnection } from '../../common/rpc/client.js';
import { loadSecurity } from '../../common/security/security.js';
import {
  ApplicationRegistration,
  ApplicationServiceDefinition,
  ExecutorState,
} from '../../proto/gen/hearth/v1/application.js';
import { namesIn } from '../../worker/disk/files.js';
import type { BenchContext, BenchRow, Contender } from '../row.js';
import { BenchCluster, residentMegabytes, secondsTaken } from '../support/bench-cluster.js';

const APPLICATIONS = 10_000;
const AT_ONCE = 4;
const SAMPLES = 20;

/** Registers, waits until its one executor runs as a real process, and finishes. */
function runApplication(connection: RpcConnection): Promise<void> {
  const stream = connection.service(ApplicationServiceDefinition).attach();
  const value = ApplicationRegistration.create({
    token: randomUUID(),
    description: {
      name: 'short',
      user: 'bench',
      maxCores: 1,
      executor: { cores: 1, memoryMib: 64 },
      launch: { kind: { $case: 'command', value: { arguments: ['sleep', '600'] } } },
    },
  });
  stream.send({ kind: { $case: 'register', value } });
  return new Promise((resolve, reject) => {
    let ran = false;
    stream.listen({
      message({ kind }) {
        if (kind?.$case === 'executor' && kind.value.state === ExecutorState.RUNNING) {
          ran = true;
          stream.send({ kind: { $case: 'finish', value: { failure: '' } } });
        }
        if (kind?.$case === 'removed') stream.close();
      },
      closed: (error) => (ran ? resolve() : reject(error ?? new Error('No executor ran.'))),
    });
  });
}

async function runApplications(connection: RpcConnection, count: number): Promise<void> {
  let started = 0;
  const oneAfterAnother = async (): Promise<void> => {
    while (started++ < count) await runApplication(connection);
  };
  await Promise.all(Array.from({ length: AT_ONCE }, oneAfterAnother));
}

function diskBytes(path: string): number {
  const stats = lstatSync(path, { throwIfNoEntry: false });
  const inside = stats?.isDirectory() ? namesIn(path) : [];
  return inside.reduce(
    (sum, name) => sum + diskBytes(join(path, name)),
    (stats?.blocks ?? 0) * 512,
  );
}

/** The peak of the last quarter against that of the second, as sweeps and collections make waves. */
function growth(samples: number[]): number {
  const quarter = samples.length / 4;
  return Math.max(...samples.slice(-quarter)) / Math.max(...samples.slice(quarter, 2 * quarter));
}

async function start(context: BenchContext): Promise<Contender> {
  const cluster = new BenchCluster('hearth', context, {
    'spark.deploy.recoveryMode': 'FILESYSTEM',
    'spark.deploy.recoveryDirectory': join(context.folder, 'recovery'),
    // Logs are kept up to this budget, and the run must reach it to show that it holds.
    'spark.hearth.worker.cleanup.maxSize': `${Math.ceil(10 * 1024 * context.scale)}k`,
  });
  const pids = [(await cluster.startMaster()).pid, (await cluster.startWorker(AT_ONCE)).pid];
  const connection = new RpcConnection(
    { host: cluster.host, port: 7077 },
    loadSecurity(new Settings()),
  );
  const ofDaemons = (amount: (pid: number) => number): number =>
    pids.reduce((sum, pid) => sum + amount(pid), 0);
  const batch = Math.ceil((APPLICATIONS * context.scale) / SAMPLES);
  return {
    async measure() {
      const [memory, openFiles, disk]: [number[], number[], number[]] = [[], [], []];
      let seconds = 0;
      for (let sample = 0; sample < SAMPLES; sample++) {
        seconds += await secondsTaken(() => runApplications(connection, batch));
        await cluster.poll(
          'every executor has ended',
          async () => (await cluster.state()).coresused === 0,
        );
        memory.push(ofDaemons(residentMegabytes));
        openFiles.push(ofDaemons((pid) => readdirSync(`/proc/${pid}/fd`).length));
        disk.push(diskBytes(context.folder));
      }
      return [(batch * SAMPLES) / seconds, ...[memory, openFiles, disk].map(growth)];
    },
    stop() {
      connection.close();
      return cluster.stop();
    },
  };
}

export const shortApplications: BenchRow = {
  id: 'short-applications',
  rounds: 1,
  measures: [
    {
      name: '10,000 short applications through one master and worker',
      unit: 'a second',
      better: 'higher',
    },
    ...['memory', 'open files', 'disk'].map((what) => ({
      name: `The same: ${what} at the end against halfway`,
      unit: 'times',
      better: 'lower' as const,
    })),
  ],
  hearth: start,
};
