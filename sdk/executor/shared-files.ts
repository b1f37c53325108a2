import { createWriteStream } from 'node:fs';
import { rm } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { messageOf, UserError } from '../../common/errors.js';
import type { SharedFile } from '../../proto/gen/hearth/v1/executor.js';
import type { ExecutorOptions } from './executor-options.js';

const BUNDLE_NAME = '.hearth-job.mjs';
const ARCHIVE_NAME = '.hearth-archive';
/** As in Spark, a shared file can be run: it is often the script of a `pipe`. */
const SHARED_FILE_MODE = 0o755;

type Place = Pick<ExecutorOptions, 'driver' | 'workDir'>;

/** Puts the bundle and the shared files in the executor's folder, and gives the bundle's path. */
export async function fetchJobFiles(files: readonly SharedFile[], place: Place): Promise<string> {
  const bundlePath = await download('', BUNDLE_NAME, place);
  for (const { name, unpack } of files) {
    try {
      if (basename(name) !== name || /^\.*$/.test(name)) throw new Error('that is no file name');
      const path = await download(name, unpack ? ARCHIVE_NAME : name, place);
      if (!unpack) continue;
      const { unpackArchive } = await import('../../common/archives.js');
      await unpackArchive(path, join(place.workDir, name));
      await rm(path);
    } catch (error) {
      throw new UserError(`Cannot put "${name}" in the executor's folder: ${messageOf(error)}`);
    }
  }
  return bundlePath;
}

async function download(name: string, saveAs: string, place: Place): Promise<string> {
  const path = join(place.workDir, saveAs);
  async function* bytes(): AsyncGenerator<Buffer> {
    for await (const { data } of place.driver.fetchFile({ name, parcelId: '' })) yield data;
  }
  await pipeline(bytes, createWriteStream(path, { flags: 'wx', mode: SHARED_FILE_MODE }));
  return path;
}
