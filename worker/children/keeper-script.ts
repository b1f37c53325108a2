import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { entryPath, packageRoot } from '../../common/package.js';
import type { RollingPolicy } from '../logs/rolling-policy.js';

export const MARK_VARIABLE = 'HEARTH_CHILD';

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
export function keeperScript(options: KeeperOptions): string {
  const timeoutS = options.orphanTimeoutMs / 1000;
  const checkS = Math.min(MAX_LEASE_CHECK_S, Math.ceil(timeoutS / 10));
  const roller = [process.execPath, entryPath('log-roller'), JSON.stringify(options.rolling ?? {})];
  return `state=${quote(options.stateFolder)}
lease=${quote(options.leasePath)}
mark=${MARK_VARIABLE}=${quote(options.mark)}
check_s=${checkS}
max_misses=${Math.ceil(timeoutS / checkS)}
rolling=${options.rolling ? 'yes' : ''}
roll_logs() { NODE_OPTIONS= ${roller.map(quote).join(' ')}; }
${KEEPER}`;
}

/**
 * Becomes the child. Being a mode-600 file, it keeps secrets off every command line, and the
 * child's arguments off its keeper's.
 */
export function commandScript(
  command: string[],
  environment: Record<string, string>,
  pidPath: string,
): string {
  const variables = Object.entries(environment).map(([name, value]) => ({
    assignment: quote(`${name}=${value}`),
    // A shell can pass on no other names.
    isShellName: /^[A-Za-z_]\w*$/.test(name),
  }));
  const others = variables.filter((each) => !each.isShellName).map((each) => each.assignment);
  const prefix = others.length > 0 ? ['/usr/bin/env', '--', ...others] : [];
  return [
    `echo $$ 1<>${quote(pidPath)}`,
    // In a subshell, which takes the SIGPIPE if the worker has gone.
    '(echo $$ >&3) 2>/dev/null',
    ...variables.filter((each) => each.isShellName).map((each) => `export ${each.assignment}`),
    `exec ${[...prefix, ...command.map(quote)].join(' ')} 3>&-\n`,
  ].join('\n');
}
