import { createReadStream } from 'node:fs';
import { appendFile, mkdir, rename, stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import { createInterface } from 'node:readline';
import { codeOf, messageOf } from '../../common/errors.js';
import { meansAbsent } from '../../common/is-present.js';
import type { Logger } from '../../common/log.js';
import { AuditRecord } from '../../proto/gen/hearth/v1/audit.js';

const FORMAT_VERSION = 1;
const MAX_WAITING_RECORDS = 10_000;
const RETRY_MS = 5000;
/** A reader does not wait longer for a disk that hangs. */
const MAX_FLUSH_MS = 2000;

/**
 * Records as lines of JSON, in a file and its older half. Nothing waits for the disk: records that
 * it refuses stay in memory, up to a limit, and are tried again.
 */
export class AuditFile {
  dropped = 0;
  private readonly waiting: AuditRecord[] = [];
  private writing: Promise<void> | undefined;
  private failure: string | undefined;
  /** A crash or a full disk may have left half a line, which must not swallow the next. */
  private mayBeTorn = true;

  constructor(
    private readonly path: string,
    private readonly maxBytes: number,
    private readonly log: Logger,
  ) {}

  add(record: AuditRecord): void {
    if (this.waiting.length >= MAX_WAITING_RECORDS) return void this.dropped++;
    this.waiting.push(record);
    if (this.failure === undefined) void this.write();
  }

  async flush(): Promise<void> {
    let timer: NodeJS.Timeout | undefined;
    const late = new Promise((resolve) => (timer = setTimeout(resolve, MAX_FLUSH_MS)));
    await Promise.race([this.write(), late]);
    clearTimeout(timer);
  }

  /** Oldest first. What cannot be given is described in `problems`. */
  async *read(problems: string[]): AsyncIterable<AuditRecord> {
    await this.flush();
    const unwritten = [...this.waiting];
    if (this.failure !== undefined) problems.push(this.describeFailure());
    if (this.dropped > 0) problems.push(`${this.dropped} records for ${this.path} were lost.`);
    for (const path of [`${this.path}.1`, this.path]) yield* recordsIn(path, problems);
    if (this.failure !== undefined) yield* unwritten;
  }

  private write(): Promise<void> {
    return (this.writing ??= this.writeAll().finally(() => {
      this.writing = undefined;
      if (this.waiting.length > 0 && this.failure === undefined) void this.write();
    }));
  }

  private async writeAll(): Promise<void> {
    try {
      while (this.waiting.length > 0) {
        const { count, text } = this.nextBatch();
        await this.append(text);
        this.waiting.splice(0, count);
      }
      if (this.failure !== undefined) this.log.info(`${this.path} is up to date again`);
      this.failure = undefined;
    } catch (error) {
      const wasFailing = this.failure !== undefined;
      this.failure = messageOf(error);
      this.mayBeTorn = true;
      if (!wasFailing) {
        this.log.error(this.describeFailure());
        this.retry();
      }
    }
  }

  private retry(): void {
    setTimeout(() => {
      void this.write().then(() => this.failure !== undefined && this.retry());
    }, RETRY_MS).unref();
  }

  private nextBatch(): { count: number; text: string } {
    let text = this.mayBeTorn ? '\n' : '';
    let count = 0;
    while (count < this.waiting.length && text.length < this.maxBytes / 64)
      text += encode(this.waiting[count++]!);
    return { count, text };
  }

  /** Opened each time, so that masters can share the file and an operator can move it away. */
  private async append(text: string): Promise<void> {
    const size = await stat(this.path).then(
      (found) => found.size,
      async (error: unknown) => {
        if (!meansAbsent(error)) throw error;
        await makeParents(this.path);
        return 0;
      },
    );
    const isFull = size > 0 && size + Buffer.byteLength(text) > this.maxBytes / 2;
    if (isFull) await rename(this.path, `${this.path}.1`);
    await appendFile(this.path, isFull || size === 0 ? text.trimStart() : text, { mode: 0o600 });
    this.mayBeTorn = false;
  }

  private describeFailure(): string {
    return `The audit file ${this.path} cannot be written (${this.failure}), so new records last only as long as this master. Check that disk, or set spark.hearth.audit.dir.`;
  }
}

/** Like `makeFolder`, but off the event loop. */
async function makeParents(path: string): Promise<void> {
  const folder = dirname(path);
  const make = (): Promise<void> =>
    mkdir(folder, 0o700).catch((error: unknown) => {
      if (codeOf(error) !== 'EEXIST') throw error;
    });
  await make().catch(async (error: unknown) => {
    if (codeOf(error) !== 'ENOENT' || folder === path) throw error;
    await makeParents(folder);
    await make();
  });
}

function encode({ atMs, ...rest }: AuditRecord): string {
  const given = Object.entries(rest).filter(([, value]) => value !== '');
  const at = new Date(atMs).toISOString();
  return `${JSON.stringify({ version: FORMAT_VERSION, at, ...Object.fromEntries(given) })}\n`;
}

function decode(line: string): AuditRecord | undefined {
  try {
    const { version, at, ...rest } = JSON.parse(line) as Record<string, unknown>;
    const atMs = Date.parse(String(at));
    const isText = Object.values(rest).every((value) => typeof value === 'string');
    if (version !== FORMAT_VERSION || Number.isNaN(atMs) || !isText) return undefined;
    return AuditRecord.fromPartial({ ...rest, atMs });
  } catch {
    return undefined;
  }
}

async function* recordsIn(path: string, problems: string[]): AsyncIterable<AuditRecord> {
  const input = createReadStream(path);
  let unreadable = 0;
  try {
    for await (const line of createInterface({ input, crlfDelay: Infinity })) {
      if (line.trim() === '') continue;
      const record = decode(line.trim());
      if (record) yield record;
      else unreadable++;
    }
  } catch (error) {
    if (!meansAbsent(error)) problems.push(`${path} cannot be read: ${messageOf(error)}.`);
  } finally {
    input.destroy();
  }
  if (unreadable > 0)
    problems.push(`${path} has lines that are damaged, or from a newer release: ${unreadable}.`);
}
