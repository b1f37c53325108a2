import { writeSync } from 'node:fs';
import { codeOf, messageOf } from './errors.js';

/** How long a line waits for a slow reader of a pipe. */
const MAX_WAIT_MS = 1000;
const PAUSE_MS = 5;

let droppedLines = 0;

/** By every logger of this process, since it started. */
export function droppedLogLines(): number {
  return droppedLines;
}

/** Writes whole lines at once, and drops those that it cannot write: a log never stops a daemon. */
export class LogSink {
  private gap: { lines: number; cause: string } | undefined;
  private isMidLine = false;

  constructor(
    private readonly descriptor: number,
    /** Called once lines can be written again. */
    private readonly reportGap: (lines: number, cause: string) => void,
  ) {}

  write(line: string): void {
    try {
      this.writeAll(Buffer.from(this.isMidLine ? `\n${line}` : line));
    } catch (error) {
      droppedLines++;
      this.gap = { lines: (this.gap?.lines ?? 0) + 1, cause: codeOf(error) ?? messageOf(error) };
      return;
    }
    const { gap } = this;
    this.gap = undefined;
    if (gap) this.reportGap(gap.lines, gap.cause);
  }

  private writeAll(bytes: Buffer): void {
    // A reader that has let one line down is not waited for again until it has taken another.
    let waitedMs = this.gap ? MAX_WAIT_MS : 0;
    for (let written = 0; written < bytes.length;) {
      try {
        written += writeSync(this.descriptor, bytes, written);
        this.isMidLine = written < bytes.length;
      } catch (error) {
        if (codeOf(error) !== 'EAGAIN' || waitedMs >= MAX_WAIT_MS) throw error;
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, PAUSE_MS);
        waitedMs += PAUSE_MS;
      }
    }
  }
}
