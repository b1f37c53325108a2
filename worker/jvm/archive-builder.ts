import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, existsSync } from 'node:fs';
import { chmod, open, rename, rm, writeFile } from 'node:fs/promises';
import { constants, setPriority } from 'node:os';
import { dirname, join } from 'node:path';

import yauzl from 'yauzl';
import { tryLock } from '../../common/file-lock.js';
import { makeFolder } from '../../common/make-folder.js';
import { namesIn } from '../disk/files.js';
import { jarsOf } from './java-command.js';
import { jarPaths } from './stamps.js';

export interface ArchiveTarget {
  java: string;
  sparkHome: string;
  /** Alone in its folder with its resource list, so whatever else lies there is stale. */
  archive: string;
  resourceList: string;
}

const DUMP_TIMEOUT_MS = 30 * 60_000;
/** Java refuses a whole list for one longer line. */
const MAX_LINE_LENGTH = 4095;

/** False if another worker has made the archive, or is making it. */
export async function buildArchive(
  target: ArchiveTarget,
  loadedClasses: string,
  signal: AbortSignal,
): Promise<boolean> {
  const folder = dirname(target.archive);
  makeFolder(folder);
  const lock = tryLock(`${folder}.lock`);
  if (lock === undefined) return false;
  const classList = join(folder, 'classes');
  const unfinished = join(folder, 'unfinished');
  try {
    if (existsSync(target.archive) && existsSync(target.resourceList)) return false;
    for (const name of namesIn(folder)) await rm(join(folder, name), { force: true });
    await writeFile(classList, sharableClasses(loadedClasses));
    await dump(target, classList, unfinished, lock, signal);
    await writeFile(target.resourceList, (await resourceNames(target.sparkHome)).join('\n'), {
      flush: true,
    });
    // A JVM trusts what it maps, so half an archive must never get the name.
    const file = await open(unfinished);
    await file.sync().finally(() => file.close());
    // Executors of any account may read them, whatever the umask.
    await Promise.all([
      chmod(folder, 0o755),
      chmod(target.resourceList, 0o644),
      chmod(unfinished, 0o444),
    ]);
    await rename(unfinished, target.archive);
    return true;
  } finally {
    await Promise.all([classList, unfinished].map((path) => rm(path, { force: true })));
    closeSync(lock);
  }
}

/**
 * Without the line that was being written, and without an application's own classes. A child writes
 * the list, so a line that could name a jar of its choice must not pass in any spelling.
 */
export function sharableClasses(list: string): string {
  const lines = list.split('\n').slice(0, -1);
  return `${lines.filter((line) => line.length <= MAX_LINE_LENGTH && !/source:|[^ -~]/.test(line)).join('\n')}\n`;
}

async function dump(
  { java, sparkHome }: ArchiveTarget,
  classList: string,
  output: string,
  lock: number,
  signal: AbortSignal,
): Promise<void> {
  const options = [
    '-Xshare:dump',
    `-XX:SharedClassListFile=${classList}`,
    `-XX:SharedArchiveFile=${output}`,
  ];
  // It shares the lock, which so holds even if this worker dies first.
  const jvm = spawn(java, [...options, '-Xmx512m', '-cp', jarsOf(sparkHome)], {
    cwd: dirname(output),
    stdio: ['ignore', 'ignore', 'ignore', lock],
    signal,
    timeout: DUMP_TIMEOUT_MS,
    killSignal: 'SIGKILL',
  });
  const exited = once(jvm, 'exit');
  if (jvm.pid) setPriority(jvm.pid, constants.priority.PRIORITY_LOW);
  const [code, endedBy] = (await exited) as [number | null, string | null];
  if (code !== 0) throw new Error(`${java} -Xshare:dump ended with ${code ?? endedBy}`);
}

async function resourceNames(sparkHome: string): Promise<string[]> {
  const names = new Set<string>();
  const loggingClasses = new Set<string>();
  for (const jar of jarPaths(sparkHome)) {
    for await (const { fileName } of (
      await yauzl.openPromise(jar, { lazyEntries: true })
    ).eachEntry()) {
      if (!/(\.class|\/)$/.test(fileName) || loggingClasses.has(fileName)) names.add(fileName);
      else if (/^org\/slf4j\/.*\.class$/.test(fileName)) loggingClasses.add(fileName);
    }
  }
  return [...names];
}
