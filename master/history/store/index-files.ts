import { randomBytes } from 'node:crypto';
import { appendFileSync, readFileSync, statSync, truncateSync } from 'node:fs';
import { makeFolder } from '../../../common/make-folder.js';
import type { HistoryEntry } from '../../../proto/gen/hearth/v1/history.js';
import { encodeRow, Row } from './index-row.js';
import {
  cannotRead,
  FILE_MODE,
  FOLDER_MODE,
  hourIn,
  hourOf,
  type Layout,
  unlessAbsent,
} from './layout.js';

export interface Problem {
  hour: string;
  message: string;
}

export interface Scan {
  /** The first and last hour to read. */
  from?: string;
  to?: string;
  /** Passes over the hours whose files lack these bytes, without checking them. */
  containing?: string;
  /** The row is valid only during the call. Returning true ends the scan. */
  visit(row: Row): boolean | void;
}

/** A row for each entry, in files by the hour of its end. Queries read them anew, and keep nothing. */
export class IndexFiles {
  /** Appends from two hosts overwrite each other on NFS, so each process has files of its own. */
  private readonly writer = `${Date.now().toString(36)}-${randomBytes(4).toString('hex')}`;

  constructor(private readonly layout: Layout) {}

  append(entry: HistoryEntry, revision: number): void {
    makeFolder(this.layout.path('index'), FOLDER_MODE);
    const path = this.layout.path('index', `${hourOf(entry.endedAtMs)}.${this.writer}`);
    const size = statSync(path, { throwIfNoEntry: false })?.size ?? 0;
    try {
      appendFileSync(path, encodeRow(entry, revision), { mode: FILE_MODE });
    } catch (error) {
      // A full disk may have taken half of the row.
      unlessAbsent(() => truncateSync(path, size));
      throw error;
    }
  }

  /** Visits the latest revision of each entry, from the newest to about the oldest. */
  scan(scan: Scan): Problem[] {
    const problems: Problem[] = [];
    const hours = new Map<string, string[]>();
    for (const name of this.layout.names('index')) {
      const hour = hourIn(name)!;
      if (hour < (scan.from ?? hour) || hour > (scan.to ?? hour)) continue;
      hours.set(hour, [...(hours.get(hour) ?? []), this.layout.path('index', name)]);
    }
    for (const [hour, paths] of [...hours].reverse()) {
      if (scanHour(paths, scan, (message) => problems.push({ hour, message }))) break;
    }
    return problems;
  }
}

function scanHour(paths: string[], scan: Scan, report: (problem: string) => void): boolean {
  const files = paths.flatMap((path) => {
    try {
      const content = unlessAbsent(() => readFileSync(path));
      return content ? { path, content } : [];
    } catch (error) {
      report(cannotRead(path, error));
      return [];
    }
  });
  const contents = files.map(({ content }) => content);
  const bytes = contents.length === 1 ? contents[0]! : Buffer.concat(contents);
  if (scan.containing !== undefined && !bytes.includes(scan.containing)) return false;

  const [row, earlier] = [new Row(bytes), new Row(bytes)];
  const latest = new Map<number, number>();
  for (const { path, content } of files) {
    let damagedBytes = 0;
    for (const end = row.at + content.length; row.at < end;) {
      // Going on byte by byte finds the sound rows behind the damage.
      if (!row.isSound(end)) {
        damagedBytes++;
        row.at++;
        continue;
      }
      earlier.at = latest.get(row.key) ?? row.at;
      if (row.revision >= earlier.revision) latest.set(row.key, row.at);
      row.at += row.length;
    }
    if (damagedBytes > 0)
      report(
        `${damagedBytes} bytes of ${path} are damaged, so some entries may be missing. Restore it from a copy.`,
      );
  }
  for (const at of [...latest.values()].reverse()) {
    row.at = at;
    if (row.kind !== 'withdrawn' && scan.visit(row)) return true;
  }
  return false;
}
