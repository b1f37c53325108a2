import { readFileSync, realpathSync } from 'node:fs';
import { dirname, resolve } from 'node:path';

/** FUSE counts as remote unless it is known to sit on a local disk, as most of its uses are. */
const REMOTE =
  /^(nfs4?|cifs|smb3|smbfs|lustre|ceph|gpfs|beegfs|panfs|wekafs|afs|9p|virtiofs|vboxsf|gfs2|ocfs2|pvfs2|fuse(\.(?!fuse-overlayfs|bindfs|gocryptfs|encfs|mergerfs|zfs).+)?)$/;

/**
 * The type of the network file system that holds this path, or would hold it once it is made.
 * LMDB maps its file and needs writes to land in order, which none of them promises.
 */
export function networkFileSystemOf(path: string, mounts = readMounts()): string | undefined {
  const real = `${nearestRealPath(resolve(path))}/`;
  let found = { point: '', type: '' };
  for (const line of mounts.split('\n')) {
    const [, escaped = '', type = ''] = line.split(' ');
    const point = unescapeOctal(escaped).replace(/\/?$/, '/');
    // A later mount hides an earlier one at the same point.
    if (type && real.startsWith(point) && point.length >= found.point.length)
      found = { point, type };
  }
  return REMOTE.test(found.type) ? found.type : undefined;
}

export function recoveryFolderWarning(folder: string): string | undefined {
  const type = networkFileSystemOf(folder);
  return (
    type &&
    `spark.deploy.recoveryDirectory is on a network file system (${type}), where an outage or a second host can damage the store. Use a folder on a local disk, or spark.deploy.recoveryMode=ZOOKEEPER if another host must be able to take over.`
  );
}

function readMounts(): string {
  try {
    return readFileSync('/proc/self/mounts', 'utf8');
  } catch {
    // Only a warning depends on it.
    return '';
  }
}

function nearestRealPath(path: string): string {
  try {
    return realpathSync(path);
  } catch {
    return path === '/' ? path : nearestRealPath(dirname(path));
  }
}

function unescapeOctal(text: string): string {
  return text.replace(/\\([0-7]{3})/g, (_, code: string) => String.fromCharCode(parseInt(code, 8)));
}
