import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { Settings } from '../../../common/config/settings.js';
import { scratchFolder } from '../../../tests/support/scratch.js';
import { readFairPools } from './fair-pools.js';

describe('the file of FAIR pools', () => {
  function read(content: string | Buffer) {
    const path = join(scratchFolder(), 'pools.xml');
    writeFileSync(path, content);
    return readFairPools(
      Settings.of({ 'spark.scheduler.mode': 'fair', 'spark.scheduler.allocation.file': path }),
    );
  }
  const xml = `<?xml version="1.0"?>\r\n<allocations><!-- <pool name="old"/> -->
    <pool name="café"><schedulingMode> fair </schedulingMode><weight>2</weight><minShare>3</minShare></pool>
    <pool name="plain"/></allocations>`;

  it.each(['utf8', 'utf16le'] as const)(
    'is read from %s with a byte-order mark',
    async (encoding) => {
      expect(Object.fromEntries(await read(Buffer.from(`\uFEFF${xml}`, encoding)))).toEqual({
        café: { mode: 'FAIR', weight: 2, minShare: 3 },
        plain: { mode: 'FIFO', weight: 1, minShare: 0 },
      });
    },
  );

  it.each([
    [xml.replace('>2<', '>two<'), 'weight of pool "café" is "two"'],
    [xml.replaceAll('weight', 'wieght'), 'pool "café" has "wieght"'],
    [xml.replace('</allocations>', ''), 'not well-formed'],
    ['<pools/>', 'no <allocations>'],
  ])('is refused when it is wrong (%#)', async (content, message) => {
    await expect(read(content)).rejects.toThrow(message);
  });
});
