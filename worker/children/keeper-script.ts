import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { entryPath, packageRoot } from '../../common/package.js';
import { type Account, asAccount } from '../accounts/account.js';
import type { RollingPolicy } from '../logs/rolling-policy.js';

export const MARK_VARIABLE = 'HEARTH_CHILD';

export interface Run {
  command: string[];
  /** On top of what every child inherits. */
  environment: Record<string, string>;
  folder: string;
  /** The folder must be its own. Absent: the worker's account. */
  account?: Account;
  /** The cgroups that the child enters before it starts. */
  cgroupFolders?: string[];
  /** Gives the child a socket to its worker, as descriptor 5. */
  hasChannel?: boolean;
}

export interface KeeperOptions {
  /** The child's folder in the worker's state. */
  stateFolder: string;
  leasePath: string;
  mark: string;
  orphanTimeoutMs: number;
  rolling: RollingPolicy | undefined;
}

const MAX_LEASE_CHECK_S = 10;
/** Read at start, as an upgrade may replace the package under a running worker. */
const KEEPER = readFileSync(join(packageRoot, 'dist', 'keeper.sh'), 'utf8');

function quote(word: string): string {
  return `'${word.replaceAll("'", `'\\''`)}'`;
}

/** keeper.sh, with the values for one run in front. */
export function keeperScript(options: KeeperOptions, { account, folder }: Run): string {
  const timeoutS = options.orphanTimeoutMs / 1000;
  const checkS = Math.min(MAX_LEASE_CHECK_S, Math.ceil(timeoutS / 10));
  const roller = [process.execPath, entryPath('log-roller'), JSON.stringify(options.rolling ?? {})];
  const prefix = (within?: string): string[] => (account ? asAccount(account, within) : []);
  return `state=${quote(options.stateFolder)}
lease=${quote(options.leasePath)}
mark=${MARK_VARIABLE}=${quote(options.mark)}
check_s=${checkS}
max_misses=${Math.ceil(timeoutS / checkS)}
rolling=${options.rolling ? 'yes' : ''}
uid=${account?.uid ?? ''}
as_account() { ${prefix().map(quote).join(' ')} "$@"; }
roll_logs() { NODE_OPTIONS= ${[...prefix(folder), ...roller].map(quote).join(' ')}; }
${KEEPER}`;
}

/**
 * The scripts that become the child, by file name. Being mode-600 files, they keep secrets off every
 * command line, and the child's arguments off its keeper's. With an account, all that the
 * application has chosen is in a second one, which is read only once the privilege is gone.
 */
export function commandScripts(run: Run, stateFolder: string): Record<string, string> {
  const { account, folder, cgroupFolders = [] } = run;
  const asWorker = [
    ...cgroupFolders.map((each) => `echo 0 >${quote(join(each, 'cgroup.procs'))} || exit 126`),
    `echo $$ 1<>${quote(join(stateFolder, 'pid'))}`,
    // In a subshell, which takes the SIGPIPE if the worker has gone.
    '(echo $$ >&3) 2>/dev/null',
  ].join('\n');
  if (!account) return { command: `${asWorker}\n${execLines(run)} 3>&-\n` };
  const shell = [...asAccount(account, folder), '/bin/sh', '-s'].map(quote).join(' ');
  const second = quote(join(stateFolder, 'account-command'));
  return {
    command: `${asWorker}\nexec ${shell} <${second} 3>&- 6>&- 7>&-\n`,
    'account-command': `${execLines(run)} </dev/null\n`,
  };
}

function execLines({ command, environment }: Run): string {
  const variables = Object.entries(environment).map(([name, value]) => ({
    assignment: quote(`${name}=${value}`),
    // A shell can pass on no other names.
    isShellName: /^[A-Za-z_]\w*$/.test(name),
  }));
  const others = variables.filter((each) => !each.isShellName).map((each) => each.assignment);
  const prefix = others.length > 0 ? ['/usr/bin/env', '--', ...others] : [];
  return [
    ...variables.filter((each) => each.isShellName).map((each) => `export ${each.assignment}`),
    `exec ${[...prefix, ...command.map(quote)].join(' ')}`,
  ].join('\n');
}
