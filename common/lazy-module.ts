import { closeSync, openSync, readSync } from 'node:fs';
import { join } from 'node:path';
import { packageRoot } from './package.js';

/** Node reads the files of a module's imports side by side. */
const DESCRIPTORS_NEEDED = 32;

/**
 * For a module that a running daemon loads on first use. Node remembers a failed import for the
 * life of the process, so none is tried while the package's files cannot be read.
 */
export function lazyModule<T>(load: () => Promise<T>): () => Promise<T> {
  let loading: Promise<T> | undefined;
  return async () => {
    if (!loading) checkFilesCanBeRead();
    return (loading ??= load());
  };
}

function checkFilesCanBeRead(): void {
  const descriptors: number[] = [];
  try {
    while (descriptors.length < DESCRIPTORS_NEEDED)
      descriptors.push(openSync(join(packageRoot, 'package.json'), 'r'));
    readSync(descriptors[0]!, Buffer.alloc(1), 0, 1, 0);
  } finally {
    descriptors.forEach((descriptor) => closeSync(descriptor));
  }
}
