// The history's files. None is ever changed in place or locked, so masters can share them over NFS.
import { randomUUID } from 'node:crypto';
import { readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { codeOf, messageOf, UserError } from '../../../common/errors.js';
import { makeFolder } from '../../../common/make-folder.js';
import type { Codec } from '../../../common/rpc/encode.js';
import type { Owner } from '../entry.js';

export const FORMAT_VERSION = 1;
export const HOUR_MS = 3_600_000;
export const FOLDER_MODE = 0o700;
export const FILE_MODE = 0o600;

const HOUR = /^\d{4}-\d\d-\d\dT\d\d/;
const MAX_UNPACKED_BYTES = 64 * 1024 * 1024;

export type Section = 'index' | 'records' | 'logs';

/** Such as 2025-01-31T23, in UTC. Hours sort as their names do. */
export function hourOf(timeMs: number): string {
  return new Date(timeMs).toISOString().slice(0, 13);
}

/** Undefined for a name that the history did not give, which it neither reads nor removes. */
export function hourIn(name: string): string | undefined {
  return HOUR.exec(name)?.[0];
}

export function startOf(hour: string): number {
  return Date.parse(`${hour}:00:00Z`);
}

export function fileStem({ id, startedAtMs }: Owner): string {
  return `${encodeURIComponent(id)}~${startedAtMs}`;
}

export class Layout {
  readonly root: string;

  constructor(directory: string) {
    this.root = join(directory, 'hearth-history');
  }

  path(section: Section, ...names: string[]): string {
    return join(this.root, section, ...names);
  }

  recordPath(owner: Owner, hour: string): string {
    return this.path('records', hour, `${fileStem(owner)}.pb.gz`);
  }

  logsPath(owner: Owner, executorId: number | undefined, hour: string): string {
    return this.path('logs', hour, `${fileStem(owner)}~${executorId ?? 'driver'}.pb.gz`);
  }

  /** Oldest first. */
  names(section: Section): string[] {
    return unlessAbsent(() => readdirSync(this.path(section)).filter(hourIn).sort()) ?? [];
  }

  /** Begins a history if there is none, and refuses one that this release would misread. */
  open(): void {
    const path = join(this.root, 'version');
    const text = unlessAbsent(() => readFileSync(path, 'utf8'));
    if (text === undefined) return void writeWhole(path, Buffer.from(`${FORMAT_VERSION}\n`));
    if (text.trim() === String(FORMAT_VERSION)) return;
    throw new UserError(
      `${path} names the format ${JSON.stringify(text.trim().slice(0, 20))}, and this release reads ${FORMAT_VERSION}. Run the release that wrote it, or name another folder in spark.hearth.history.dir.`,
    );
  }
}

export function unlessAbsent<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return undefined;
    throw error;
  }
}

/** The file appears whole or not at all, and only if `beforeItAppears` does not throw. */
export function writeWhole(path: string, bytes: Buffer, beforeItAppears?: () => void): void {
  makeFolder(dirname(path), FOLDER_MODE);
  const draft = join(dirname(path), `.${randomUUID()}`);
  try {
    writeFileSync(draft, bytes, { mode: FILE_MODE });
    beforeItAppears?.();
    renameSync(draft, path);
  } catch (error) {
    rmSync(draft, { force: true });
    throw error;
  }
}

/** gzip also gives each file a checksum. */
export function pack<T>(codec: Codec<T>, message: T): Buffer {
  return gzipSync(codec.encode(message).finish());
}

/** Undefined only if there is no such file. */
export function readPacked<T>(path: string, codec: Codec<T>): T | undefined {
  try {
    const bytes = unlessAbsent(() => readFileSync(path));
    if (bytes?.length === 0) throw new Error('it is empty');
    return bytes && codec.decode(gunzipSync(bytes, { maxOutputLength: MAX_UNPACKED_BYTES }));
  } catch (error) {
    throw new UserError(cannotRead(path, error));
  }
}

export function cannotRead(path: string, cause: unknown): string {
  return `Cannot read ${path}: ${messageOf(cause)}. Restore it from a copy, or remove it.`;
}
