// A child's folder belongs to its account, and is closed to all others. Every folder above it is the
// worker's, and lets anyone pass but nobody look or write.
import {
  chmodSync,
  chownSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  realpathSync,
  statSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { UserError } from '../../common/errors.js';
import { isPresent } from '../../common/is-present.js';
import { makeFolder } from '../../common/make-folder.js';
import type { Account } from './account.js';

const PASSAGE = 0o711;
const CLOSED = 0o700;

export function isWorkersFolder(path: string): boolean {
  const stats = lstatSync(path, { throwIfNoEntry: false });
  return stats?.isDirectory() === true && stats.uid === process.geteuid!();
}

/** Makes what is missing of a path, whatever the umask. What is there keeps its mode. */
export function makeWayTo(path: string): void {
  if (isPresent(path)) return;
  makeWayTo(dirname(path));
  mkdirSync(path);
  chmodSync(path, PASSAGE);
}

/** Throws if another has got there first, as anyone can in /tmp. */
export function makePassage(path: string): void {
  makeWayTo(dirname(path));
  makeFolder(path, CLOSED);
  if (!isWorkersFolder(path))
    throw new Error(`${path} is not a folder of the worker's own account, so remove it`);
  chmodSync(path, PASSAGE);
}

/** Makes the folder if need be. From then on the worker enters it only through child-files.ts. */
export function giveFolder(path: string, account: Account): void {
  makeFolder(path, CLOSED);
  if (lstatSync(path).uid === account.uid) return;
  if (!isWorkersFolder(path))
    throw new UserError(`${path} belongs to another account. Remove it, or use another id.`);
  chmodSync(path, CLOSED);
  giveTree(path, account);
}

/** The folder and those above it, both as named and as they are behind links. */
export function foldersDownTo(path: string): string[] {
  const upFrom = (each: string): string[] =>
    each === dirname(each) ? [each] : [...upFrom(dirname(each)), each];
  const named = upFrom(path).filter((each) => statSync(each, { throwIfNoEntry: false }));
  return [...new Set(named.flatMap((each) => upFrom(realpathSync(each))))];
}

/**
 * A driver that began before accounts were turned on has files already. The folder itself goes
 * last, so the account cannot change the tree during the walk.
 */
function giveTree(path: string, account: Account): void {
  const stats = lstatSync(path);
  if (stats.isDirectory())
    for (const name of readdirSync(path)) giveTree(join(path, name), account);
  if (stats.isDirectory() || (stats.isFile() && stats.nlink === 1))
    chownSync(path, account.uid, account.gid);
}
