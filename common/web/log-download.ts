import type { LogChunk } from '../../proto/gen/hearth/v1/child.js';
import type { Reply } from '../http/route.js';
import type { PartReader } from './log-search.js';

const PART_BYTES = 512 * 1024;

/** All that a log holds now, read only as fast as the client takes it. */
export async function downloadLog(read: PartReader, label: string): Promise<Reply> {
  // Read before the reply begins, so that a refusal has its status.
  const first = await read(0, PART_BYTES);
  return {
    status: 200,
    headers: {
      'content-type': 'text/plain; charset=utf-8',
      'content-disposition': `attachment; filename="${label.replace(/[^\w.-]/g, '-')}.log"`,
    },
    body: parts(read, first),
  };
}

async function* parts(read: PartReader, first: LogChunk): AsyncIterable<string | Buffer> {
  let end = 0;
  for (let part = first; ; part = await read(end, PART_BYTES)) {
    if (part.offset > end)
      yield `${end > 0 ? '\n' : ''}==== Bytes ${end}-${part.offset} are no longer kept ====\n`;
    yield part.data;
    end = part.offset + part.data.length;
    if (part.data.length === 0 || end >= first.totalBytes) return;
  }
}
