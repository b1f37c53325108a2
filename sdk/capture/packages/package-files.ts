import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { UserError } from '../../../common/errors.js';
import { eachRecord } from '../../shuffle/record-reader.js';
import { RecordWriter } from '../../shuffle/record-writer.js';
import { withDependencies } from './installed.js';

/** A file's mode and bytes, or the path that a link leads to. */
type Entry = [path: string, mode: number, bytes: Uint8Array] | [path: string, target: string];

/** In Base64 it must still fit in a string. */
const MAX_MIB = 350;
/** Nothing reads these at run time. */
const UNUSED = /\.(d\.[cm]?ts|[cm]?js\.map|md)$/i;

/**
 * Packages with their dependencies, under the paths that they were installed at. `root` is what
 * this process has before those paths.
 */
export function packPackages(folders: readonly string[], root: string): Buffer {
  const writer = new RecordWriter();
  const installed = (path: string): string => path.slice(root.length);
  const add = (folder: string): void => {
    for (const entry of readdirSync(folder, { withFileTypes: true })) {
      const path = join(folder, entry.name);
      if (entry.isDirectory() && entry.name !== 'node_modules') add(path);
      const stats = statSync(path, { throwIfNoEntry: false });
      if (!stats?.isFile() || UNUSED.test(path)) continue;
      if (writer.sizeBytes + stats.size > MAX_MIB * 2 ** 20) {
        throw new UserError(
          `${folders.join(', ')} is over ${MAX_MIB} MiB with its dependencies. Install it on the workers, and name that node_modules folder in spark.executorEnv.NODE_PATH.`,
        );
      }
      writer.write([installed(path), stats.mode & 0o755, readFileSync(path)] satisfies Entry);
    }
  };
  const { folders: all, links } = withDependencies(folders.map((folder) => root + folder));
  for (const folder of all) add(folder);
  for (const [link, target] of links) writer.write([installed(link), installed(target)]);
  return writer.take();
}

/** Keeps what is there already, which another thread may have loaded. */
export function unpackPackages(bytes: Uint8Array, root: string): void {
  const under = (path: string): string => join(root, join('/', path));
  eachRecord(bytes, (record) => {
    const entry = record as Entry;
    const path = under(entry[0]);
    if (existsSync(path)) return;
    mkdirSync(dirname(path), { recursive: true });
    if (entry.length === 2) symlinkSync(relative(dirname(path), under(entry[1])), path);
    else writeFileSync(path, entry[2], { mode: entry[1] });
  });
}
