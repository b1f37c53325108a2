import { dirname, join, relative } from 'node:path';
import { readIfPresent } from '../disk/files.js';

/** An amount, and the file or setting that it comes from. */
export interface Limit {
  value: number;
  source: string;
}

export type Read = (path: string) => string | undefined;

export interface Mount {
  /** The group that is seen at the mount point. */
  root: string;
  point: string;
}

/** Every limit on this process from cgroup v1 and v2, those of enclosing groups included. */
export function cgroupLimits(read: Read = readIfPresent): { cores: Limit[]; memoryBytes: Limit[] } {
  const limits = (
    controller: string,
    file: string,
    parse: (text: string, folder: string) => number,
  ): Limit[] =>
    groupFolders(controller, read).flatMap((folder) => {
      const source = join(folder, file);
      const value = parse(read(source)?.trim() ?? '', folder);
      // "max", -1 and a missing file all mean no limit.
      return value > 0 && Number.isFinite(value) ? [{ value, source }] : [];
    });
  return {
    cores: [
      ...limits('', 'cpuset.cpus.effective', countCpus),
      ...limits('cpuset', 'cpuset.cpus', countCpus),
      ...limits('', 'cpu.max', (text) => Number(text.split(' ')[0]) / Number(text.split(' ')[1])),
      ...limits(
        'cpu',
        'cpu.cfs_quota_us',
        (text, folder) => Number(text) / Number(read(join(folder, 'cpu.cfs_period_us'))),
      ),
    ],
    memoryBytes: [
      ...limits('', 'memory.max', Number),
      ...limits('memory', 'memory.limit_in_bytes', Number),
    ],
  };
}

/** This process's group and its ancestors, for a v1 controller or, given '', for v2. */
function groupFolders(controller: string, read: Read): string[] {
  const group = ownGroup(controller, read);
  const mount = findMount(controller, read);
  if (group === undefined || !mount) return [];
  const folders = [folderOf(group, mount) ?? mount.point];
  while (folders.at(-1)!.length > mount.point.length) folders.push(dirname(folders.at(-1)!));
  return folders;
}

export function ownGroup(controller: string, read: Read): string | undefined {
  return (read('/proc/self/cgroup') ?? '')
    .split('\n')
    .map((line) => /^\d+:([^:]*):(.*)$/.exec(line))
    .find((match) => match?.[1]!.split(',').includes(controller))?.[2];
}

/** Undefined for a group outside the mount. A container may see only its own part of the tree. */
export function folderOf(group: string, mount: Mount): string | undefined {
  const below = relative(mount.root, group);
  return below.startsWith('..') ? undefined : join(mount.point, below);
}

export function findMount(controller: string, read: Read): Mount | undefined {
  for (const line of (read('/proc/self/mountinfo') ?? '').split('\n')) {
    const [mount = '', fileSystem = ''] = line.split(' - ');
    const [, , , root = '', point = ''] = mount.split(' ');
    const [type, , options = ''] = fileSystem.split(' ');
    const matches = controller
      ? type === 'cgroup' && options.split(',').includes(controller)
      : type === 'cgroup2';
    if (matches) return { root, point };
  }
  return undefined;
}

/** Of a list such as `0-3,8`. */
function countCpus(list: string): number {
  const ranges = list
    .split(',')
    .filter(Boolean)
    .map((range) => range.split('-').map(Number));
  return ranges.reduce((sum, [first = 0, last = first]) => sum + last - first + 1, 0);
}
