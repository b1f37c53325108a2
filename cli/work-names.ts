import { UserError } from '../common/errors.js';
import { formatDuration, stateName } from '../common/format.js';
import type { ClusterStatus } from '../proto/gen/hearth/v1/cluster.js';
import { indent, printable, table } from './terminal-text.js';

/** An application or driver that a word may mean. */
export interface Candidate {
  id: string;
  name: string;
  user: string;
  state: string;
  endedAtMs: number;
  /** For the application of a cluster-mode driver. */
  driverId?: string;
}

/** `executors` reads too, but of a driver and its application it means the application. */
export type Purpose = 'read' | 'executors' | 'kill';

const MAX_LISTED = 20;

export function candidatesIn({ applications, drivers }: ClusterStatus): Candidate[] {
  return [...applications, ...drivers];
}

/** The id that a name, or the start of an id or name, stands for. Throws unless it is one alone. */
export function chooseWork(word: string, all: Candidate[], purpose: Purpose): string {
  // As from a variable that was never set. It is the start of everything.
  if (word.trim() === '') throw new UserError('The id is empty. Give an id or a name.');
  const matching = (test: (each: Candidate) => boolean): Candidate[] =>
    onePerJob(all.filter(test), purpose);
  const named = matching(({ name }) => name === word);
  if (named.length > 0) return chooseNamed(word, named);

  // With spark.master.useAppNameAsAppId.enabled, the start of an id may be only the start of a name.
  const byId = matching(
    ({ id, name }) => id.startsWith(word) && !bare(name).startsWith(bare(word)),
  );
  const found = matching(({ id, name }) => id.startsWith(word) || name.startsWith(word));
  if (found.length === 0) {
    throw new UserError(
      `The master knows no application or driver "${printable(word)}". \`hearth status --all\` lists them.`,
      'not-found',
    );
  }
  if (found.length > 1) throw ambiguous(word, found);
  // Once "nightly" is forgotten, its name must not come to mean "nightly-backfill".
  if (purpose === 'kill' && byId.length === 0)
    throw listing(
      `Give the whole name, or an id. "${word}" is only the start of the name of`,
      found,
    );
  return found[0]!.id;
}

function bare(text: string): string {
  return text.toLowerCase().replace(/[^a-z\d]/g, '');
}

/** A job that runs every night has many ended runs, and its name means the present one. */
function chooseNamed(name: string, named: Candidate[]): string {
  const active = named.filter(({ endedAtMs }) => !endedAtMs);
  const [chosen, other] = active.length > 0 ? active : named;
  if (other) throw ambiguous(name, named);
  if (named.length > 1)
    console.error(printable(`hearth: "${name}" is taken for its active run, ${chosen!.id}.`));
  return chosen!.id;
}

/** A cluster-mode driver and its application are one job, and often have one name. */
function onePerJob(found: Candidate[], purpose: Purpose): Candidate[] {
  const ids = new Set(found.map(({ id }) => id));
  const driverIds = new Set(found.map(({ driverId }) => driverId));
  return found.filter(({ id, driverId = '' }) =>
    purpose === 'executors' ? !driverIds.has(id) : !ids.has(driverId),
  );
}

function ambiguous(word: string, found: Candidate[]): UserError {
  return listing(`"${word}" is ambiguous. Give the id of one of these`, found);
}

function listing(message: string, found: Candidate[]): UserError {
  const nowMs = Date.now();
  const rows = found
    .toSorted((a, b) => (b.endedAtMs || Number.MAX_VALUE) - (a.endedAtMs || Number.MAX_VALUE))
    .slice(0, MAX_LISTED)
    .map(({ id, name, user, state, endedAtMs }) => [
      id,
      name,
      user,
      stateName(state),
      endedAtMs ? `${formatDuration(Math.max(0, nowMs - endedAtMs))} ago` : '-',
    ]);
  const more = found.length > MAX_LISTED ? '\nand older ones' : '';
  const list = table(['ID', 'NAME', 'USER', 'STATE', 'ENDED'], rows) + more;
  return new UserError(`${printable(message)}:\n${indent(list)}`);
}
