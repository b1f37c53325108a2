// Starts Docker workers while work lacks room, and removes those that have been spare for a while.
// It keeps no state of its own, so it can be stopped at any time. docs/monitoring.md describes it.
import { execFile } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { setTimeout as delay } from 'node:timers/promises';
import { parseArgs, promisify } from 'node:util';

interface Lack {
  processes: number;
  cores: number;
  each: { cores: number; memoryMib: number; custom: { amount: number }[] };
  require: string[];
}

interface Capacity {
  lacking: { bySize: Lack[] };
  spare: { id: string; host: string }[];
}

interface Status {
  workers: { host: string; state: string; cordon?: { reason: string } }[];
}

const { values: flags } = parseArgs({
  options: {
    master: { type: 'string', default: 'master' }, // the master's container
    network: { type: 'string', default: 'hearth' },
    image: { type: 'string', default: 'hearth' },
    cores: { type: 'string', default: '2' },
    'memory-mib': { type: 'string', default: '4096' },
    'max-workers': { type: 'string', default: '10' },
    'idle-seconds': { type: 'string', default: '120' },
    'interval-seconds': { type: 'string', default: '5' },
  },
});

const CORES = numberFlag('cores');
const MEMORY_MIB = numberFlag('memory-mib');
const MAX_WORKERS = numberFlag('max-workers');
const IDLE_MS = 1000 * numberFlag('idle-seconds');
const INTERVAL_MS = 1000 * numberFlag('interval-seconds');
const MASTER_URL = `spark://${flags.master}:7077`;
/** Marks the containers that this autoscaler may remove. */
const LABEL = `hearth.autoscaler=${flags.master}`;
const CORDON_REASON = 'The autoscaler is removing it.';

/** By host, which is also the container's name. */
let spareSinceMs = new Map<string, number>();

for (;;) {
  // A master that cannot be asked is no reason to add or remove anything.
  await adjust().catch((error: Error) => console.error(error.message.trim()));
  await delay(INTERVAL_MS);
}

async function adjust(): Promise<void> {
  for (const name of await containers('exited')) await clearAway(name);
  const running = await containers('running');
  // In this order, a worker that joins between the two answers is not asked for a second time.
  const { workers } = JSON.parse(await hearth('status', '--json')) as Status;
  const { lacking, spare } = await capacity();

  const joined = new Set(workers.flatMap(({ host, state }) => (state === 'DEAD' ? [] : host)));
  const starting = running.filter((name) => !joined.has(name)).length;
  const more = Math.min(workersFor(lacking.bySize) - starting, MAX_WORKERS - running.length);
  for (let count = 0; count < more; count++) await startWorker();

  const setAside = workers.filter(({ cordon }) => cordon && cordon.reason !== CORDON_REASON);
  const own = spare.filter(
    ({ host }) => running.includes(host) && !setAside.some((worker) => worker.host === host),
  );
  spareSinceMs = new Map(own.map(({ host }) => [host, spareSinceMs.get(host) ?? Date.now()]));
  for (const { id, host } of own)
    if (Date.now() - spareSinceMs.get(host)! >= IDLE_MS) await removeWorker(id, host);
}

/** Leaves out what these workers could never run, or they would be started without end. */
function workersFor(lacks: Lack[]): number {
  let workers = 0;
  for (const { processes, cores, each, require } of lacks) {
    const perWorker = Math.floor(Math.min(CORES / each.cores, MEMORY_MIB / each.memoryMib));
    if (perWorker === 0 || require.length > 0 || each.custom.some(({ amount }) => amount)) continue;
    workers += Math.max(processes / perWorker, cores / CORES);
  }
  return Math.ceil(workers);
}

async function startWorker(): Promise<void> {
  const name = `worker-${randomBytes(4).toString('hex')}`;
  await docker(
    ...['run', '--detach', '--name', name, '--hostname', name, '--label', LABEL],
    ...['--network', flags.network, flags.image, 'worker', MASTER_URL, '--host', name],
    ...['--cores', String(CORES), '--memory', `${MEMORY_MIB}m`],
    ...['--conf', 'spark.shuffle.service.enabled=true'],
  );
  console.log(`Started ${name}.`);
}

/** Work may land on a spare worker at any moment. One that is spare behind a cordon stays so. */
async function removeWorker(id: string, name: string): Promise<void> {
  await hearth('cordon', id, '--reason', CORDON_REASON);
  if (!(await capacity()).spare.some((worker) => worker.id === id)) {
    await hearth('uncordon', id);
    return;
  }
  await docker('stop', name);
  await docker('rm', '--volumes', name);
  console.log(`Removed ${name}.`);
}

async function clearAway(name: string): Promise<void> {
  const { stderr } = await promisify(execFile)('docker', ['logs', '--tail', '3', name]);
  console.error(`${name} has exited:\n${stderr.trim()}`);
  await docker('rm', '--volumes', name);
}

async function capacity(): Promise<Capacity> {
  return JSON.parse(await hearth('capacity', '--json')) as Capacity;
}

async function containers(status: string): Promise<string[]> {
  const filters = ['--filter', `label=${LABEL}`, '--filter', `status=${status}`];
  const names = await docker('ps', '--all', ...filters, '--format', '{{.Names}}');
  return names.split('\n').filter(Boolean);
}

function hearth(...words: string[]): Promise<string> {
  return docker('exec', flags.master, 'hearth', ...words, '--master', MASTER_URL);
}

async function docker(...words: string[]): Promise<string> {
  return (await promisify(execFile)('docker', words, { maxBuffer: 2 ** 28 })).stdout;
}

function numberFlag(name: keyof typeof flags): number {
  const value = Number(flags[name]);
  if (value > 0 && Number.isInteger(value)) return value;
  console.error(`--${name} is "${flags[name]}", but must be a whole number above 0.`);
  process.exit(1);
}
