// A driver never says its version, so its classes are looked up here. A release that is missing
// still runs, and is still refused where it cannot: it only goes unnamed.
import { type ClassUids, deployMessage, digestOf, taskFingerprintOf } from '../deploy/classes.js';
import { FAMILIES, RELAY_UIDS } from './published-table.js';

/** The classes that tell apart the published releases with these task classes. */
export function witnessesFor(uids: ClassUids): string[] {
  return FAMILIES[taskFingerprintOf(uids)]?.witnesses ?? [];
}

/** The published releases that have these classes. Without all witnesses, that is a whole family. */
export function publishedReleasesWith(uids: ClassUids): string[] {
  const { releases = {}, witnesses = [] } = FAMILIES[taskFingerprintOf(uids)] ?? {};
  const digest = witnesses.every((name) => name in uids) && digestOf(witnesses, uids);
  return Object.keys(releases).filter((version) => !digest || releases[version] === digest);
}

export function hasPublishedTasks(uids: ClassUids): boolean {
  return taskFingerprintOf(uids) in FAMILIES;
}

/** Of the two messages that make a driver show its classes, if its registration is a known one. */
export function relayUidsFor(uids: ClassUids): ClassUids {
  return RELAY_UIDS[uids[deployMessage('RegisterApplication')] ?? ''] ?? {};
}
