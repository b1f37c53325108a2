// What a worker checks before it starts with spark.hearth.worker.runAsUser.
import { spawnSync } from 'node:child_process';
import { readFileSync, realpathSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { localRoots } from '../../common/config/local-dirs.js';
import { messageOf, UserError } from '../../common/errors.js';
import { packageRoot } from '../../common/package.js';
import { READY_FILE } from '../../common/readiness.js';
import { cacheDirOf } from '../disk/cache-dir.js';
import { closeEarlierFolders, workDirOf } from '../disk/work-dir.js';
import { withholdCredentials } from '../launch/child-secret.js';
import type { LaunchContext } from '../launch/launch-context.js';
import { asAccount, systemProgram } from './account.js';
import { Accounts, DEFAULT_ACCOUNT } from './accounts.js';
import { checkSecretsAreClosed } from './exposed-secrets.js';
import { foldersDownTo, makePassage, makeWayTo } from './folders.js';

type Options = Pick<LaunchContext, 'settings' | 'security' | 'hosts' | 'log'>;

const RUN_AS_USER = 'spark.hearth.worker.runAsUser';
/** By their bits. The first three are for children's folders, and the others for their processes. */
const CAPABILITIES = { CHOWN: 0, DAC_OVERRIDE: 1, FOWNER: 3, KILL: 5, SETGID: 6, SETUID: 7 };
const NOBODY = { name: 'nobody', uid: 65534, gid: 65534, groups: [65534], home: '/' };
const OTHERS_WRITE = 0o002;
const STICKY = 0o1000;

/** Throws if accounts would not be kept apart. It changes nothing. */
export async function checkAccounts({ settings, security, hosts }: Options): Promise<Accounts> {
  checkPrivilege();
  const workDir = workDirOf(settings);
  const owner = statSync(workDir, { throwIfNoEntry: false })?.uid ?? process.geteuid!();
  if (owner !== process.geteuid!() || isShared(workDir))
    throw new UserError(
      `With ${RUN_AS_USER}, the work dir must be the worker's own, and ${workDir} is another account's or is shared. Change its owner, or name a new folder with --work-dir.`,
    );
  const tops = [workDir, cacheDirOf(settings, workDir), ...localRoots(settings)];
  const folders = [...new Set(tops.flatMap(foldersDownTo))];
  const open = folders.find(
    (path) => (statSync(path).mode & (OTHERS_WRITE | STICKY)) === OTHERS_WRITE,
  );
  if (open)
    throw new UserError(
      `With ${RUN_AS_USER}, the worker's folders must be safe from its children, but anyone may replace what is in ${open}. Run chmod o-w or chmod +t on it.`,
    );
  // The scripts write and trust files there, whose names a child could take first.
  if (READY_FILE && statSync(dirname(READY_FILE)).mode & OTHERS_WRITE)
    throw new UserError(
      `With ${RUN_AS_USER}, the worker's pid files cannot be in ${dirname(READY_FILE)}, where children can write. Name another folder in SPARK_PID_DIR, or in a container set HEARTH_RUN_DIR=/run.`,
    );
  withholdCredentials(settings, security.secret);
  const secretFiles = checkSecretsAreClosed(settings, security.secret);
  const accounts = new Accounts(settings, hosts.advertised, { secretFiles, folders });
  if (settings.get(DEFAULT_ACCOUNT)) await accounts.defaultAccount();
  else if (!settings.get('spark.authenticate'))
    throw new UserError(
      `With ${RUN_AS_USER} and without spark.authenticate, no user is proven and all work would be refused. Turn authentication on, or set ${DEFAULT_ACCOUNT}.`,
    );
  return accounts;
}

/** Checks, and opens the way to children's folders. */
export async function openAccounts(options: Options): Promise<Accounts> {
  const { settings, log } = options;
  const accounts = await checkAccounts(options);
  const workDir = workDirOf(settings);
  try {
    makeWayTo(workDir);
    closeEarlierFolders(workDir);
    makePassage(realpathSync(workDir));
  } catch (error) {
    throw new UserError(
      `Cannot use the work dir ${workDir}: ${messageOf(error)}. Name a writable folder with --work-dir.`,
    );
  }
  const needed = [process.execPath, packageRoot, workDir, ...localRoots(settings)];
  for (const path of [...needed, process.env.SPARK_HOME, process.env.JAVA_HOME]) {
    // Only a warning, as accounts may get through by a group or an ACL.
    const closed = path && foldersDownTo(path).find((each) => !(statSync(each).mode & 0o001));
    if (closed)
      log.warn(
        `Children may be unable to reach ${path}, as ${closed} is closed to other accounts.`,
      );
  }
  return accounts;
}

function isShared(folder: string): boolean {
  return ((statSync(folder, { throwIfNoEntry: false })?.mode ?? 0) & STICKY) !== 0;
}

function checkPrivilege(): void {
  if (process.platform !== 'linux') throw new UserError(`${RUN_AS_USER} works only on Linux.`);
  const status = readFileSync('/proc/self/status', 'utf8');
  const held = BigInt(`0x${/^CapEff:\s*(\w+)/m.exec(status)![1]}`);
  const lacking = Object.entries(CAPABILITIES).filter(([, bit]) => !((held >> BigInt(bit)) & 1n));
  if (lacking.length > 0)
    throw new UserError(
      `With ${RUN_AS_USER}, the worker needs capabilities that it lacks: ${lacking.map(([name]) => `CAP_${name}`).join(', ')}. Use the shipped accounts-worker.conf for systemd or compose.accounts.yaml for Docker, or start it as root.`,
    );
  systemProgram('getent');
  // A user namespace or a seccomp filter can forbid what the capabilities promise.
  const [program, ...words] = [...asAccount(NOBODY), 'cat', '/proc/self/status'];
  const { stdout, stderr, error } = spawnSync(program, words, { encoding: 'utf8', cwd: '/' });
  if (error || !/^CapPrm:\s*0+$/m.test(stdout))
    throw new UserError(
      `With ${RUN_AS_USER}, the worker must be able to start a process under another account, and it cannot: ${error?.message ?? (stderr.trim() || 'the process kept its capabilities')}. Check its container or unit.`,
    );
  if (hidesProcesses(held))
    throw new UserError(
      `With ${RUN_AS_USER}, the worker must see its children in /proc, which hides other accounts' processes here. Set ProtectProc=default in its unit, or give it CAP_SYS_PTRACE.`,
    );
}

/** With hidepid, a worker that is not root would take a running child for one that has gone. */
function hidesProcesses(capabilities: bigint): boolean {
  const SYS_PTRACE = 19n;
  const mounts = readFileSync('/proc/self/mounts', 'utf8').match(/^\S+ \/proc proc .*/gm) ?? [];
  const options = mounts.at(-1) ?? '';
  const exemptGroup = Number(/\bgid=(\d+)/.exec(options)?.[1] ?? 0);
  const isExempt = (capabilities >> SYS_PTRACE) & 1n || process.getgroups!().includes(exemptGroup);
  return /\bhidepid=(?!0|off)/.test(options) && !isExempt;
}
