import { closeSync, constants, openSync, writeSync } from 'node:fs';
import { open } from 'node:fs/promises';

/** Bytes with a fixed place in a file, so that writing them twice, even at once, does no harm. */
export interface PlacedBlock {
  path: string;
  offsetBytes: number;
  bytes: Buffer;
}

export const FILE_MODE = 0o660;
const FLAGS = constants.O_WRONLY | constants.O_CREAT;

export async function writeBlock({ path, offsetBytes, bytes }: PlacedBlock): Promise<void> {
  const file = await open(path, FLAGS, FILE_MODE);
  try {
    for (let at = 0; at < bytes.length;)
      at += (await file.write(bytes, at, bytes.length - at, offsetBytes + at)).bytesWritten;
  } finally {
    await file.close();
  }
}

export function writeBlockSync({ path, offsetBytes, bytes }: PlacedBlock): void {
  const file = openSync(path, FLAGS, FILE_MODE);
  try {
    for (let at = 0; at < bytes.length;)
      at += writeSync(file, bytes, at, bytes.length - at, offsetBytes + at);
  } finally {
    closeSync(file);
  }
}
