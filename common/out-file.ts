import {
  constants,
  copyFileSync,
  fstatSync,
  ftruncateSync,
  readFileSync,
  readlinkSync,
  renameSync,
  rmSync,
} from 'node:fs';
import { meansAbsent } from './is-present.js';

export interface OutFileLimits {
  maxBytes: number;
  /** Older files, as `NAME.out.1` and so on. */
  keptFiles: number;
}

/**
 * The `.out` file to which the scripts append a daemon's output. A process cannot swap its own
 * stderr for another file, so a full one is copied and emptied.
 */
export class OutFile {
  private uncheckedBytes = Infinity;

  private constructor(
    private readonly descriptor: number,
    private readonly limits: OutFileLimits,
  ) {}

  /** Undefined for anything else, such as a terminal or a file that somebody else rotates. */
  static behind(descriptor: number, limits: OutFileLimits): OutFile | undefined {
    try {
      const info = readFileSync(`/proc/self/fdinfo/${descriptor}`, 'utf8');
      const isAppended = parseInt(/^flags:\s*(\d+)/m.exec(info)![1]!, 8) & constants.O_APPEND;
      const isOut = pathOf(descriptor).endsWith('.out') && fstatSync(descriptor).isFile();
      return isAppended && isOut ? new OutFile(descriptor, limits) : undefined;
    } catch {
      return undefined;
    }
  }

  /** Call before each write. Throws if it had to empty the file without a copy, or could not. */
  makeRoom(lineBytes: number): void {
    const { descriptor, limits } = this;
    this.uncheckedBytes += lineBytes;
    if (this.uncheckedBytes < limits.maxBytes / 64) return;
    this.uncheckedBytes = 0;
    if (fstatSync(descriptor).size < limits.maxBytes) return;
    // Looked up each time, as the file may have been moved or deleted.
    const path = pathOf(descriptor);
    try {
      if (path.endsWith('.out')) this.keepCopy(path);
    } finally {
      ftruncateSync(descriptor, 0);
    }
  }

  private keepCopy(path: string): void {
    const { keptFiles } = this.limits;
    rmSync(`${path}.${keptFiles}`, { force: true });
    for (let number = keptFiles; number > 1; number--) {
      try {
        renameSync(`${path}.${number - 1}`, `${path}.${number}`);
      } catch (error) {
        if (!meansAbsent(error)) throw error;
      }
    }
    copyFileSync(path, `${path}.1`, constants.COPYFILE_FICLONE);
  }
}

function pathOf(descriptor: number): string {
  return readlinkSync(`/proc/self/fd/${descriptor}`);
}
