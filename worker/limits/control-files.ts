import { constants, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { meansAbsent } from '../../common/is-present.js';
import { readIfPresent } from '../disk/files.js';

/** Fails with ENOENT if this kernel has no such file. */
export function writeControl(folder: string, file: string, value: string | number): void {
  const path = join(folder, file);
  try {
    writeFileSync(path, String(value), { flag: constants.O_WRONLY as unknown as string });
  } catch (error) {
    // A refused write, unlike a refused open, does not name its file.
    if (error instanceof Error && !error.message.includes(path)) error.message += ` '${path}'`;
    throw error;
  }
}

/** The words that run a command in these cgroups. In version 1, only root may move another's process. */
export function inCgroups(folders: string[]): string[] {
  const enter =
    'while [ "$1" != -- ]; do echo 0 >"$1/cgroup.procs" || exit; shift; done; shift; exec "$@"';
  return folders.length > 0 ? ['/bin/sh', '-c', enter, 'sh', ...folders, '--'] : [];
}

export function processesIn(folder: string): number[] {
  const lines = (readIfPresent(join(folder, 'cgroup.procs')) ?? '').split('\n');
  // A process of another pid namespace is listed as 0.
  return lines.map(Number).filter((pid) => pid > 0);
}

export function subgroupsOf(folder: string): string[] {
  try {
    const entries = readdirSync(folder, { withFileTypes: true });
    return entries.filter((entry) => entry.isDirectory()).map(({ name }) => join(folder, name));
  } catch (error) {
    if (meansAbsent(error)) return [];
    throw error;
  }
}
