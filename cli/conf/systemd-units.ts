// What the installed systemd units let their daemons see and write.
import { spawnSync } from 'node:child_process';
import { existsSync, realpathSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';

export type UnitRole = 'master' | 'worker' | 'shuffle-service';

export interface Unit {
  name: string;
  role: UnitRole;
  /** As `systemctl show` prints them, drop-ins included. */
  properties: Record<string, string>;
}

const ROLES: UnitRole[] = ['master', 'worker', 'shuffle-service'];
const TIMEOUT_MS = 10_000;
const TEMPORARY = ['/tmp', '/var/tmp'];
const HOMES = ['/home', '/root', '/run/user'];

/** The units that read this configuration folder: those in use, or all while none is in use yet. */
export function unitsReading(folder: string, environment: NodeJS.ProcessEnv): Unit[] {
  if (!existsSync('/run/systemd/system')) return [];
  const units = ROLES.map((role): Unit => {
    const name = `hearth-${role}`;
    const { stdout } = spawnSync('systemctl', ['show', name], {
      env: environment,
      encoding: 'utf8',
      timeout: TIMEOUT_MS,
    });
    const pairs = [...(stdout ?? '').matchAll(/^(\w+)=(.*)$/gm)];
    return { name, role, properties: Object.fromEntries(pairs.map(([, k, v]) => [k!, v!])) };
  }).filter((unit) => configurationOf(unit) === realPath(folder));
  const inUse = units.filter(
    ({ properties }) =>
      properties.UnitFileState === 'enabled' || properties.ActiveState !== 'inactive',
  );
  return inUse.length > 0 ? inUse : units;
}

function configurationOf(unit: Unit): string | undefined {
  const root = /path=(.*?)\/sbin\/start-/.exec(unit.properties.ExecStart ?? '')?.[1];
  const folder = variablesOf(unit).SPARK_CONF_DIR ?? (root && join(root, 'conf'));
  return folder && realPath(folder);
}

export function variablesOf({ properties }: Unit): Record<string, string> {
  const pairs = wordsOf(properties.Environment).map((word) => /^(\w+)=(.*)$/s.exec(word));
  return Object.fromEntries(pairs.flatMap((pair) => (pair ? [[pair[1]!, pair[2]!]] : [])));
}

/** The unit's setting that keeps the path out of its sight, if one does. */
export function hiddenBy({ properties }: Unit, path: string): string | undefined {
  const bound = wordsOf(`${properties.BindPaths ?? ''} ${properties.BindReadOnlyPaths ?? ''}`);
  if (
    isUnder(
      path,
      bound.map((bind) => bind.split(':')[1] ?? bind),
    )
  )
    return undefined;
  if (properties.PrivateTmp === 'yes' && isUnder(path, TEMPORARY)) return 'PrivateTmp';
  if (['yes', 'tmpfs'].includes(properties.ProtectHome ?? '') && isUnder(path, HOMES))
    return 'ProtectHome';
  return undefined;
}

export function isReadOnly({ properties }: Unit, path: string): boolean {
  const writable = [
    ...wordsOf(properties.ReadWritePaths),
    ...wordsOf(properties.BindPaths).map((bind) => bind.split(':')[1] ?? bind),
    ...wordsOf(properties.StateDirectory).map((name) => join('/var/lib', name)),
    ...wordsOf(properties.RuntimeDirectory).map((name) => join('/run', name)),
    ...wordsOf(properties.LogsDirectory).map((name) => join('/var/log', name)),
    ...wordsOf(properties.CacheDirectory).map((name) => join('/var/cache', name)),
    '/dev',
  ];
  if (isUnder(path, writable)) return false;
  return (
    properties.ProtectSystem === 'strict' ||
    (properties.ProtectHome === 'read-only' && isUnder(path, HOMES))
  );
}

/** False only if the unit's user is known to lack the right. Only root can find that out. */
export function userMay({ properties }: Unit, right: 'read' | 'write', path: string): boolean {
  if (!properties.User || process.getuid?.() !== 0) return true;
  let existing = path;
  while (!existsSync(existing)) existing = dirname(existing);
  // systemd makes the state folder for the user at the first start.
  if (existing !== path && (right === 'read' || existing === '/var/lib')) return true;
  const script = `test -${right[0]} "$1" || exit 3`;
  const words = ['-u', properties.User, '--', '/bin/sh', '-c', script, 'sh', existing];
  return spawnSync('runuser', words, { timeout: TIMEOUT_MS }).status !== 3;
}

function wordsOf(text = ''): string[] {
  const words = text.match(/"(?:[^"\\]|\\.)*"|\S+/g) ?? [];
  return words.map((word) => word.replace(/^"(.*)"$/s, '$1').replace(/^[-+]+\//, '/'));
}

function isUnder(path: string, folders: string[]): boolean {
  return folders.some((folder) => `${realPath(path)}/`.startsWith(join(realPath(folder), '/')));
}

/** Follows the links of as much of the path as exists. */
function realPath(path: string): string {
  try {
    return realpathSync(path);
  } catch {
    return dirname(path) === path ? path : join(realPath(dirname(path)), basename(path));
  }
}
