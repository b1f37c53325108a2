import { mkdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { access, constants } from 'node:fs/promises';
import { join } from 'node:path';
import { localPath } from '../config/local-path.js';
import type { Settings } from '../config/settings.js';
import { codeOf, messageOf, UserError } from '../errors.js';
import { makeFolder } from '../make-folder.js';
import type { Codec } from '../codecs.js';
import { type Extension, extensionOf, codecFor } from './codecs.js';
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
import { FILE_MODE, type PlacedBlock, writeBlock, writeBlockSync } from './placed-block.js';

const FLUSH_AFTER_MS = 1000;
const MAX_TEXT_LENGTH = 8192;
const FOLDER_MODE = 0o770;

/** Writes one application's events. After a failed write it refuses the rest, and never completes. */
export class EventLogWriter {
  private folder?: string;
  private start?: StartEvent;
  private end?: EndEvent;
  private lines = '';
  private blockInFlight?: PlacedBlock;
  private hasFailed = false;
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
    const compression = extension && { extension, codec: await codecFor(extension) };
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
    if (this.hasFailed) return this.writing;
    this.add(event);
    if (this.end) return this.flush().then(() => this.writeSummary());
    if (this.lines.length >= this.bufferBytes) return this.flush();
    // A failure here is reported by the next write.
    this.timer ??= setTimeout(() => void this.flush().catch(() => {}), FLUSH_AFTER_MS).unref();
    return undefined;
  }

  /** For a process that is exiting: blocks until these events, and all before them, are written. */
  finishNow(events: HearthEvent[]): void {
    if (!this.folder || this.hasFailed) return;
    // There is no telling how far that write has come.
    if (this.blockInFlight) writeBlockSync(this.blockInFlight);
    for (const event of events) {
      this.add(event);
      if (this.lines.length >= this.bufferBytes) writeBlockSync(this.takeBlock());
    }
    if (this.lines) writeBlockSync(this.takeBlock());
    this.writeSummary();
  }

  private add(event: HearthEvent): void {
    if (event.type === 'applicationStart') this.start = event;
    if (event.type === 'applicationEnd') this.end = event;
    this.lines += `${serialize(event)}\n`;
  }

  /** It blocks, so that an exit never finds it half done. */
  private writeSummary(): void {
    const { start, end } = this;
    if (!start || !end) return;
    const summary: Summary = { ...HEADER, start: { ...start, properties: [] }, end };
    const path = join(this.folder!, SUMMARY_FILE);
    writeFileSync(`${path}.tmp`, `${serialize(summary)}\n`, { mode: FILE_MODE });
    renameSync(`${path}.tmp`, path);
  }

  private flush(): Promise<void> {
    clearTimeout(this.timer);
    this.timer = undefined;
    return (this.writing = this.writing.then(() => this.writeLines()));
  }

  private async writeLines(): Promise<void> {
    if (!this.lines) return;
    try {
      this.blockInFlight = this.takeBlock();
      await writeBlock(this.blockInFlight);
      this.blockInFlight = undefined;
    } catch (error) {
      this.hasFailed = true;
      throw error;
    }
  }

  /** Gives the buffered lines their place in the log. */
  private takeBlock(): PlacedBlock {
    let bytes = this.encode(this.lines);
    this.lines = '';
    if (this.file.number === 0 || this.file.sizeBytes + bytes.length > this.maxFileBytes) {
      this.file = { number: this.file.number + 1, sizeBytes: 0 };
      bytes = Buffer.concat([this.encode(`${JSON.stringify(HEADER)}\n`), bytes]);
    }
    const name = eventsFileName(this.file.number, this.compression?.extension);
    const offsetBytes = this.file.sizeBytes;
    this.file.sizeBytes += bytes.length;
    return { path: join(this.folder!, name), offsetBytes, bytes };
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
