import { closeSync, constants, openSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { codeOf, messageOf, UserError } from '../../common/errors.js';
import { isOutOfSpace } from '../../common/host-failure.js';
import type { Logger } from '../../common/log.js';
import { makeFolder } from '../../common/make-folder.js';
import type { ChildId } from '../../proto/gen/hearth/v1/child.js';
import { ChildRecord, WorkerRecord } from '../../proto/gen/hearth/v1/worker_record.js';
import { namesIn, unlessFailing } from '../disk/files.js';
import { type Release, tryHostLock } from './host-lock.js';
import {
  readRecord,
  unreadableRecords,
  USERS_CHILD_FORMAT_VERSION,
  writeRecord,
} from './record-file.js';

export const STATE_ROOT = '.hearth';
const MAX_WORKERS_PER_HOST = 1000;

export interface Claimant {
  host: string;
  /** See WorkerRecord.instance. */
  instance: string;
}

/** What one worker keeps in its work dir, locked for as long as that worker lives. */
export class StateFolder {
  private constructor(
    readonly path: string,
    readonly release: Release,
    private readonly log: Logger,
  ) {}

  /**
   * Takes over from a stopped worker of this host, by preference one with the same ports, or else
   * begins a new folder. The host is in the name because hosts may share a work dir over NFS.
   */
  static async claim(
    workDir: string,
    { host, instance }: Claimant,
    log: Logger,
  ): Promise<StateFolder> {
    const pathOf = (number: number): string =>
      join(workDir, STATE_ROOT, `${encodeURIComponent(host)}-${number}`);
    const all = Array.from({ length: MAX_WORKERS_PER_HOST }, (_, index) => pathOf(index + 1));
    const isOwn = (path: string): boolean =>
      readRecord(join(path, 'worker.pb'), WorkerRecord, log)?.instance === instance;
    try {
      makeFolder(join(workDir, STATE_ROOT));
      const existing = namesIn(join(workDir, STATE_ROOT));
      const own = all.filter((path) => existing.includes(basename(path)) && isOwn(path));
      for (const path of [...own, ...all]) {
        makeFolder(join(path, 'children'), 0o700);
        const release = await tryHostLock(join(path, 'lock'));
        if (release) return new StateFolder(path, release, log);
      }
    } catch (error) {
      if (!codeOf(error)) throw error;
      const remedy = isOutOfSpace(error) ? 'Free some space, or name another' : 'Name a writable';
      throw new UserError(
        `Cannot use the work dir ${workDir}: ${messageOf(error)}. ${remedy} folder with --work-dir.`,
      );
    }
    throw new UserError(
      `${MAX_WORKERS_PER_HOST} workers of this host already use ${workDir}. Choose another --work-dir.`,
    );
  }

  /** Keepers watch this file, and end their children once it stops changing. */
  get leasePath(): string {
    return join(this.path, 'lease');
  }

  renewLease(): void {
    // Written in place, which works on a full disk too.
    const lease = openSync(this.leasePath, constants.O_WRONLY | constants.O_CREAT);
    try {
      writeFileSync(lease, `${Date.now()}\n`);
    } finally {
      closeSync(lease);
    }
  }

  readWorker(): WorkerRecord | undefined {
    return readRecord(join(this.path, 'worker.pb'), WorkerRecord, this.log);
  }

  writeWorker(record: WorkerRecord): void {
    writeRecord(join(this.path, 'worker.pb'), WorkerRecord, record, true);
  }

  /** Holds the child's record, its keeper's files and anything secret that it is handed. */
  childFolder({ ownerId, executorId }: ChildId): string {
    return join(this.path, 'children', `${ownerId}~${executorId ?? 'driver'}`);
  }

  readChildren(): ChildRecord[] {
    return this.childFolderNames().flatMap((name) => {
      const folder = join(this.path, 'children', name);
      const record = readRecord(
        join(folder, 'record.pb'),
        ChildRecord,
        this.log,
        USERS_CHILD_FORMAT_VERSION,
      );
      if (record?.spec?.id && record.report?.id) return [record];
      unlessFailing(() => rmSync(folder, { recursive: true, force: true }));
      return [];
    });
  }

  writeChild(record: ChildRecord): void {
    const folder = this.childFolder(record.spec!.id!);
    makeFolder(folder, 0o700);
    writeRecord(join(folder, 'record.pb'), ChildRecord, record);
  }

  removeChild(id: ChildId): void {
    rmSync(this.childFolder(id), { recursive: true, force: true });
  }

  private childFolderNames(): string[] {
    try {
      return namesIn(join(this.path, 'children'));
    } catch (error) {
      throw unreadableRecords(error);
    }
  }
}

/**
 * The children on record with any worker of this work dir that has been alive since `sinceMs`.
 * Throws if it cannot tell.
 */
export function recordedChildren(workDir: string, sinceMs: number): ChildId[] {
  const root = join(workDir, STATE_ROOT);
  const renewedAtMs = (worker: string): number =>
    statSync(join(root, worker, 'lease'), { throwIfNoEntry: false })?.mtimeMs ?? 0;
  return namesIn(root)
    .filter((worker) => renewedAtMs(worker) >= sinceMs)
    .flatMap((worker) => namesIn(join(root, worker, 'children')))
    .map((name) => {
      const [, ownerId = '', executorId] = /^(.*)~(?:(\d+)|driver)$/s.exec(name) ?? [];
      return { ownerId, executorId: executorId === undefined ? undefined : Number(executorId) };
    });
}
