import { chmodSync, chownSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { packageRoot } from '../../common/package.js';
import { confFlags, type Properties, type TestCluster } from './cluster.js';

export const UIDS = { worker: 64_000, ann: 64_001, bob: 64_002, guest: 64_003, wheel: 64_004 };
/** The primary group of every account but the worker's, so that a group keeps none of them apart. */
export const STAFF = 64_100;
/** Only ann is in it. */
export const FINANCE = 64_101;

const CAPABILITIES = ['chown', 'dac_override', 'fowner', 'kill', 'setgid', 'setuid'];

interface WorkerOptions {
  settings?: Properties;
  env?: NodeJS.ProcessEnv;
  capabilities?: string[];
  /** Folders of this machine, by the name under which the worker sees them in the cluster's folder. */
  mounts?: Record<string, string>;
}

/**
 * Gives a cluster's workers a host with accounts, which exist only in their mount namespace. Like
 * the shipped unit, a worker is not root and has six capabilities. Needs root.
 */
export function hostWithAccounts(cluster: TestCluster) {
  const withLines = (name: string, lines: string[]) =>
    cluster.write(name, `${readFileSync(`/etc/${name}`, 'utf8')}${lines.join('\n')}\n`);
  const passwd = withLines(
    'passwd',
    Object.entries(UIDS).map(
      ([name, uid]) => `${name}:x:${uid}:${name === 'worker' ? uid : STAFF}::/home/${name}:/bin/sh`,
    ),
  );
  const group = withLines('group', [`finance:x:${FINANCE}:ann`, 'also-root:x:0:wheel']);
  const defaults = join(cluster.folder, 'conf/spark-defaults.conf');
  const [workDir, scratch] = ['work', 'scratch'].map((name) => cluster.directory(name));
  chmodSync(cluster.folder, 0o755);
  chmodSync(cluster.directory('tmp'), 0o1777);
  chmodSync(defaults, 0o600);
  for (const path of [defaults, workDir!, scratch!]) chownSync(path, UIDS.worker, UIDS.worker);
  // The checkout and Node may lie in a closed home folder.
  const [node, hearth] = [cluster.write('node', ''), cluster.directory('hearth')];

  const spawnWorker = (options: WorkerOptions = {}) => {
    const { settings, env, capabilities = CAPABILITIES, mounts = {} } = options;
    const binds = [
      [passwd, '/etc/passwd'],
      [group, '/etc/group'],
      [process.execPath, node],
      [packageRoot, hearth],
      ...Object.entries(mounts).map(([name, source]) => [source, cluster.directory(name)]),
    ];
    const script = binds.map(([from, to]) => `mount --rbind '${from}' '${to}'`).join('; ');
    const granted = ['-all', ...capabilities.map((name) => `+${name}`)].join();
    return cluster.spawn(
      [
        ...['unshare', '--mount', 'sh', '-ec', `${script}; umask 027; exec "$@"`, 'sh'],
        ...['setpriv', `--reuid=${UIDS.worker}`, `--regid=${UIDS.worker}`, '--clear-groups'],
        ...[`--inh-caps=${granted}`, `--ambient-caps=${granted}`],
        ...[node, join(hearth, 'dist/hearth.js'), 'worker', cluster.url, '--host', cluster.host()],
        ...['--cores', '4', '--memory', '4g', '--work-dir', workDir!],
        ...confFlags({ 'spark.hearth.worker.runAsUser': true, ...settings }),
      ],
      { SPARK_LOCAL_DIRS: scratch, PATH: '/usr/bin:/bin', ...env },
    );
  };
  const startWorker = async (options?: WorkerOptions) => {
    const worker = spawnWorker(options);
    await worker.printed(/registered with the master/);
    return worker;
  };
  return { workDir: workDir!, scratch: scratch!, defaults, spawnWorker, startWorker };
}
