import { mkdirSync, rmSync } from 'node:fs';
import { access, appendFile, constants, rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { localPath } from '../config/local-path.js';
import type { Settings } from '../config/settings.js';
import { codeOf, messageOf, UserError } from '../errors.js';
import { makeFolder } from '../make-folder.js';
import { type Codec, type Extension, extensionOf, loadCodec } from './codecs.js';
import type { HearthEvent } from './events.js';
import {
  blockHeader,
  type EndEvent,
  eventsFileName,
  folderName,
  HEADER,
  MAX_BLOCK_BYTES,
  type StartEvent,
  type Summary,
  SUMMARY_FILE,
} from './format.js';

const FLUSH_AFTER_MS = 1000;
const MAX_TEXT_LENGTH = 8192;
const FOLDER_MODE = 0o770;
const FILE_MODE = 0o660;

/** Writes one application's events. After a failed write it refuses the rest, and never completes. */
export class EventLogWriter {
  private folder?: string;
  private start?: StartEvent;
  private lines = '';
  private timer?: NodeJS.Timeout;
  private writing: Promise<void> = Promise.resolve();
  private file = { number: 0, sizeBytes: 0 };
  private readonly bufferBytes: number;
  private readonly maxFileBytes: number;

  private constructor(
    private readonly settings: Settings,
    private readonly directory: string,
    private readonly compression?: { extension: Extension; codec: Codec },
  ) {
    this.maxFileBytes = settings.get('spark.eventLog.rolling.enabled')
      ? settings.get('spark.eventLog.rolling.maxFileSize')
      : Infinity;
    // The buffer is measured in characters, of up to three bytes each.
    const fitting = Math.min(MAX_BLOCK_BYTES, this.maxFileBytes) / 4;
    this.bufferBytes = Math.min(settings.get('spark.eventLog.buffer.kb'), fitting);
  }

  /** Checks all that can be checked before the application has an id. */
  static async prepare(settings: Settings): Promise<EventLogWriter> {
    const directory = localPath(settings.get('spark.eventLog.dir'), 'spark.eventLog.dir');
    const extension = settings.get('spark.eventLog.compress')
      ? extensionOf(settings.get('spark.eventLog.compression.codec'))
      : undefined;
    try {
      makeFolder(directory);
      await access(directory, constants.W_OK);
    } catch (error) {
      throw new UserError(`Cannot write in spark.eventLog.dir: ${messageOf(error)}.`);
    }
    const compression = extension && { extension, codec: await loadCodec(extension) };
    return new EventLogWriter(settings, directory, compression);
  }

  open(applicationId: string): void {
    const folder = join(this.directory, folderName(applicationId));
    if (this.settings.get('spark.eventLog.overwrite'))
      rmSync(folder, { recursive: true, force: true });
    try {
      mkdirSync(folder, FOLDER_MODE);
    } catch (error) {
      const remedy = codeOf(error) === 'EEXIST' ? ' Move it, or set spark.eventLog.overwrite.' : '';
      throw new UserError(`Cannot make the event log: ${messageOf(error)}.${remedy}`);
    }
    this.folder = folder;
  }

  /** Returns a promise when it has begun to write; await that before the next event. */
  write(event: HearthEvent): Promise<void> | undefined {
    if (!this.folder) return undefined;
    if (event.type === 'applicationStart') this.start = event;
    this.lines += `${serialize(event)}\n`;
    if (event.type === 'applicationEnd') return this.complete(event);
    if (this.lines.length >= this.bufferBytes) return this.flush();
    // A failure here is reported by the next flush, which waits for this one.
    this.timer ??= setTimeout(() => void this.flush().catch(() => {}), FLUSH_AFTER_MS).unref();
    return undefined;
  }

  private async complete(end: EndEvent): Promise<void> {
    await this.flush();
    const summary: Summary = { ...HEADER, start: { ...this.start!, properties: [] }, end };
    const path = join(this.folder!, SUMMARY_FILE);
    await writeFile(`${path}.tmp`, `${serialize(summary)}\n`, { mode: FILE_MODE });
    await rename(`${path}.tmp`, path);
  }

  private flush(): Promise<void> {
    clearTimeout(this.timer);
    const { lines } = this;
    this.timer = undefined;
    this.lines = '';
    return (this.writing = this.writing.then(() => this.append(this.encode(lines))));
  }

  private async append(block: Buffer): Promise<void> {
    let bytes = block;
    if (this.file.number === 0 || this.file.sizeBytes + block.length > this.maxFileBytes) {
      this.file = { number: this.file.number + 1, sizeBytes: 0 };
      bytes = Buffer.concat([this.encode(`${JSON.stringify(HEADER)}\n`), block]);
    }
    const name = eventsFileName(this.file.number, this.compression?.extension);
    await appendFile(join(this.folder!, name), bytes, { mode: FILE_MODE });
    this.file.sizeBytes += bytes.length;
  }

  private encode(lines: string): Buffer {
    const bytes = Buffer.from(lines);
    const block = this.compression?.codec.compress(bytes);
    return block ? Buffer.concat([blockHeader(block.length), block]) : bytes;
  }
}

/** Long texts are cut, as an error's message may hold a whole record. */
function serialize(value: object): string {
  const line = JSON.stringify(value);
  if (line.length <= MAX_TEXT_LENGTH) return line;
  return JSON.stringify(value, (_, field: unknown) =>
    typeof field === 'string' ? field.slice(0, MAX_TEXT_LENGTH) : field,
  );
}
