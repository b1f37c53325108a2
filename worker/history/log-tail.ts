import { isUtf8 } from 'node:buffer';
import { messageOf } from '../../common/errors.js';
import { isPresent } from '../../common/is-present.js';
import { LogTail } from '../../proto/gen/hearth/v1/history_store.js';
import type { ChildRedactor } from '../children/redaction.js';
import { readLog } from '../logs/read-log.js';
import type { Stream } from '../logs/rolled-files.js';

const NEWLINE = 10;

/** The end of a log, with its secrets masked, in at most `maxBytes`. */
export async function readTail(
  folder: string,
  stream: Stream,
  maxBytes: number,
  redactor: ChildRedactor,
): Promise<LogTail> {
  try {
    if (!isPresent(folder)) throw new Error('its folder is gone.');
    const { data, offset } = await readLog(folder, stream, { maxBytes });
    // Half a line may be half a secret, which nothing would recognise.
    const skipped = offset > 0 ? data.subarray(0, -1).indexOf(NEWLINE) + 1 : 0;
    const lines = data.subarray(skipped);
    // Latin-1 gives any other bytes back as they were.
    const encoding = isUtf8(lines) ? 'utf8' : 'latin1';
    const masked = Buffer.from(redactor.text(lines.toString(encoding)), encoding);
    const excess = Math.max(0, masked.length - maxBytes);
    return { data: masked.subarray(excess), offset: offset + skipped + excess, error: '' };
  } catch (error) {
    return LogTail.create({ error: messageOf(error) });
  }
}
