// Rolls a child's logs in the current folder. Its keeper starts it, with the child's stdout and
// stderr on descriptors 3 and 4, so rolling goes on while the worker is down.
import { Socket } from 'node:net';
import { type Stream, STREAMS } from './rolled-files.js';
import { RollingLog } from './rolling-log.js';
import type { RollingPolicy } from './rolling-policy.js';

const FIRST_DESCRIPTOR = 3;

async function copy(stream: Stream, fd: number, policy: RollingPolicy): Promise<void> {
  const log = new RollingLog('.', stream, policy);
  let droppedBytes = 0;
  const writeAfterGap = async (chunk: Buffer): Promise<void> => {
    const note = `\nhearth: up to ${droppedBytes} bytes are missing here, as the disk refused them.\n`;
    if (droppedBytes > 0) await log.write(Buffer.from(note));
    droppedBytes = 0;
    await log.write(chunk);
  };
  for await (const chunk of new Socket({ fd, writable: false }) as AsyncIterable<Buffer>) {
    // On a full disk, output is dropped: the child must not block on it.
    await writeAfterGap(chunk).catch(() => (droppedBytes += chunk.length));
  }
  await log.close().catch(() => {});
}

// It ends with its input, so the last words of a child that is being stopped are kept.
for (const signal of ['SIGTERM', 'SIGINT', 'SIGHUP']) process.on(signal, () => {});

const policy = JSON.parse(process.argv[2]!) as RollingPolicy;
await Promise.all(STREAMS.map((stream, index) => copy(stream, FIRST_DESCRIPTOR + index, policy)));
