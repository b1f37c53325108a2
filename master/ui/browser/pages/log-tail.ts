import type { LogChunk } from '../../../../proto/gen/hearth/v1/child.js';
import { request } from '../requests.js';

type Range = Omit<LogChunk, 'data'>;

const NEWLINE = 0x0a;
const CHUNK_BYTES = 128 * 1024;
/** While following, older text is let go past this, so that the page stays light. */
const MAX_KEPT_BYTES = 2 * 1024 * 1024;

/** The part of a log that the page holds, which grows at either end. */
export class LogTail {
  text = '';
  totalBytes = 0;
  /** The process has ended and all its output is here. */
  complete = false;
  hasEarlier = false;
  private bytes = new Uint8Array();
  private offset: number | undefined;

  constructor(private readonly query: URLSearchParams) {}

  get isRead(): boolean {
    return this.offset !== undefined;
  }

  /** How much came before, if that is known to be gone. */
  get lostBytes(): number {
    return this.hasEarlier ? 0 : (this.offset ?? 0);
  }

  get hasLater(): boolean {
    return this.end !== undefined && this.end < this.totalBytes;
  }

  private get end(): number | undefined {
    return this.offset === undefined ? undefined : this.offset + this.bytes.length;
  }

  /** Like `readNewer`, but skips to the end if that is far off. */
  follow(): Promise<boolean> {
    const isFarBehind = this.totalBytes - (this.end ?? 0) > MAX_KEPT_BYTES;
    return this.readFrom(isFarBehind ? undefined : this.end);
  }

  /** Returns true if more is already waiting. */
  readNewer(): Promise<boolean> {
    return this.readFrom(this.end);
  }

  readAround(offset: number): Promise<boolean> {
    return this.readFrom(Math.max(0, offset - CHUNK_BYTES / 4));
  }

  /** Undefined if that byte is not in the part that is held. */
  splitAtLine(offset: number): { before: string; line: string; after: string } | undefined {
    const at = offset - (this.offset ?? Infinity);
    if (at < 0 || at >= this.bytes.length) return undefined;
    const start = this.bytes.subarray(0, at).lastIndexOf(NEWLINE) + 1;
    const end = this.bytes.indexOf(NEWLINE, at) + 1 || this.bytes.length;
    const text = (from: number, to?: number): string =>
      new TextDecoder().decode(this.bytes.subarray(from, to), { stream: true });
    return { before: text(0, start), line: text(start, end), after: text(end) };
  }

  private async readFrom(offset: number | undefined): Promise<boolean> {
    const { end } = this;
    const { data, range } = await this.read(offset, CHUNK_BYTES);
    // Another read has finished meanwhile, and this one would repeat its text.
    if (this.end !== end) return true;
    // Rolled files may have been deleted in between; the text then starts again.
    if (range.offset !== end) this.keep(range.offset, data);
    else if (data.length > 0) this.keepLatest(this.offset!, join(this.bytes, data));
    const more = data.length > 0 && range.offset + data.length < range.totalBytes;
    // A read of the end that begins later than it could has met the start of what is kept.
    if (range.offset > (offset ?? Math.max(0, range.totalBytes - CHUNK_BYTES)))
      this.hasEarlier = false;
    this.totalBytes = range.totalBytes;
    this.complete = range.complete && !more;
    return more;
  }

  async readEarlier(): Promise<void> {
    const end = this.offset!;
    const wanted = Math.max(0, end - CHUNK_BYTES);
    const { data, range } = await this.read(wanted, end - wanted);
    if (this.offset !== end) return;
    if (range.offset < end)
      this.keep(range.offset, join(data.subarray(0, end - range.offset), this.bytes));
    if (range.offset > wanted) this.hasEarlier = false;
  }

  private keepLatest(offset: number, bytes: Uint8Array): void {
    const dropped = Math.max(0, bytes.length - MAX_KEPT_BYTES);
    this.keep(offset + dropped, bytes.subarray(dropped));
  }

  private keep(offset: number, bytes: Uint8Array): void {
    if (offset !== this.offset) this.hasEarlier = offset > 0;
    this.offset = offset;
    this.bytes = bytes.slice();
    this.text = new TextDecoder().decode(bytes, { stream: true });
  }

  private async read(
    offset: number | undefined,
    maxBytes: number,
  ): Promise<{ data: Uint8Array; range: Range }> {
    const query = new URLSearchParams(this.query);
    query.set('byteLength', String(maxBytes));
    if (offset !== undefined) query.set('offset', String(offset));
    const response = await request(`api/log?${query.toString()}`);
    return {
      data: new Uint8Array(await response.arrayBuffer()),
      range: JSON.parse(response.headers.get('x-log-range')!) as Range,
    };
  }
}

function join(first: Uint8Array, second: Uint8Array): Uint8Array {
  const joined = new Uint8Array(first.length + second.length);
  joined.set(first);
  joined.set(second, first.length);
  return joined;
}
