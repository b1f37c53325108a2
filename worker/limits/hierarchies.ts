import { accessSync, constants } from 'node:fs';
import { join } from 'node:path';
import type { Settings } from '../../common/config/settings.js';
import { codeOf, messageOf, UserError } from '../../common/errors.js';
import { findMount, folderOf, ownGroup, type Read } from '../capacity/cgroups.js';
import { readIfPresent } from '../disk/files.js';

export const CONTROLLERS = ['memory', 'cpu', 'pids'] as const;
/** Version 2 allows no process beside sub-groups, so those that were there move in here. */
export const DAEMONS_GROUP = 'hearth-daemons';

/** One cgroup, as its folder in each hierarchy. */
export interface Hierarchies {
  version: 1 | 2;
  /** Version 2 has the same folder for all three. */
  byController: Record<(typeof CONTROLLERS)[number], string>;
  /** Those, and any other that a child should enter. That of memory is the first. */
  folders: string[];
  hasSwap: boolean;
}

export interface Host {
  read: Read;
  /** Throws unless this process may make a folder in it. */
  checkWritable(folder: string): void;
}

const V2 = '';
/**
 * With version 1 controllers, systemd tracks a unit's processes in these, and moves them back to the
 * unit's controllers when it restarts. So children leave the worker's unit here too.
 */
const SYSTEMD_HIERARCHIES = ['name=systemd', V2];
const SET_UP =
  'Under systemd, install hearth-limits.service and limits.conf. In Docker, start the container through docker/limits.sh. Elsewhere, name a cgroup that the worker owns in spark.hearth.worker.limits.cgroup (see docs/resource-limits.md).';
const THIS_HOST: Host = {
  read: readIfPresent,
  checkWritable: (folder) => accessSync(folder, constants.W_OK),
};

export function cannotEnforce(cause: string, remedy = SET_UP): UserError {
  return new UserError(`spark.hearth.worker.limits.enabled is true, but ${cause}. ${remedy}`);
}

/** Finds the cgroup that this worker may divide, or throws with the remedy. Changes nothing. */
export function findHierarchies(settings: Settings, host = THIS_HOST): Hierarchies {
  const { read } = host;
  const named = settings.get('spark.hearth.worker.limits.cgroup');
  const version = findMount('memory', read) ? 1 : 2;
  const [memory, cpu, pids] = CONTROLLERS.map((controller) =>
    usableFolder(version === 1 ? controller : V2, named, host),
  ) as [string, string, string];
  if (version === 2) requireControllers(memory, read);
  const wanted = version === 1 ? ['cpuacct', ...(named ? SYSTEMD_HIERARCHIES : [])] : [];
  const others = wanted.flatMap((name) => {
    try {
      return usableFolder(name, named, host);
    } catch (error) {
      if (error instanceof UserError) return [];
      throw error;
    }
  });
  return {
    version,
    byController: { memory, cpu, pids },
    folders: [...new Set([memory, cpu, pids, ...others])],
    hasSwap: /^SwapTotal: +[1-9]/m.test(read('/proc/meminfo') ?? ''),
  };
}

function usableFolder(controller: string, named: string | undefined, host: Host): string {
  const mount = findMount(controller, host.read);
  if (!mount) {
    throw cannotEnforce(
      `this host has no ${controller ? `${controller} controller` : 'cgroups'} mounted`,
      'Limits need Linux with the memory, cpu and pids controllers.',
    );
  }
  // Any group further down is some service manager's, which may undo the limits without a word.
  const own = ownGroup(controller, host.read) ?? '/';
  if (!named && ![mount.root, join(mount.root, DAEMONS_GROUP)].includes(own))
    throw cannotEnforce(`the worker's cgroup, ${own}, was not handed over to it`);
  const folder = named ? folderOf(named, mount) : mount.point;
  if (!folder) throw cannotEnforce(`the cgroup ${named} cannot be seen from here`);
  try {
    host.checkWritable(folder);
  } catch (error) {
    const causes: Partial<Record<string, string>> = {
      ENOENT: 'does not exist',
      EROFS: 'is mounted read-only',
      EACCES: "is not the worker's to change",
    };
    const cause = causes[codeOf(error) ?? ''] ?? `cannot be used (${messageOf(error)})`;
    throw cannotEnforce(`the cgroup ${folder} ${cause}`);
  }
  return folder;
}

function requireControllers(folder: string, read: Read): void {
  const present = (read(join(folder, 'cgroup.controllers')) ?? '').trim().split(' ');
  const missing = CONTROLLERS.filter((controller) => !present.includes(controller));
  if (missing.length === 0) return;
  throw cannotEnforce(
    `the cgroup ${folder} lacks ${missing.join(' and ')} among its controllers`,
    "Enable them in its parent's cgroup.subtree_control, and check the kernel's command line for cgroup_disable.",
  );
}
