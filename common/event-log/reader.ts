import { opendir } from 'node:fs/promises';
import { join } from 'node:path';
import { ApplicationState } from '../../proto/gen/hearth/v1/application.js';
import { type ApplicationDetail, ApplicationInfo } from '../../proto/gen/hearth/v1/cluster.js';
import { localPath } from '../config/local-path.js';
import { codeOf, messageOf, UserError } from '../errors.js';
import { checkHeader, openPlainFile, readEvents, readUpTo } from './event-files.js';
import { FOLDER_PREFIX, folderName, type Summary, SUMMARY_FILE } from './format.js';
import { History } from './history.js';

const MAX_LISTED = 1000;
const MAX_SCANNED = 100_000;
const MAX_SUMMARY_BYTES = 256 * 1024;
const KEY = 'spark.eventLog.dir';

/**
 * The finished applications in a directory (a path or `file:` URL), the latest first. Logs that
 * are unfinished are left out, and those that cannot be read are reported. Of too many, those with
 * the greatest ids are read.
 */
export async function listFinishedApplications(
  directory: string,
  onProblem: (message: string) => void = () => {},
): Promise<ApplicationInfo[]> {
  const root = localPath(directory, KEY);
  const applications: ApplicationInfo[] = [];
  for (const name of (await logFolders(root)).sort().slice(-MAX_LISTED)) {
    const info = await readSummary(root, name).catch((error: unknown) => {
      if (codeOf(error) !== 'ENOENT')
        onProblem(`Cannot read ${join(root, name, SUMMARY_FILE)}: ${messageOf(error)}`);
    });
    if (info) applications.push(info);
  }
  return applications.sort((a, b) => b.endedAtMs - a.endedAtMs);
}

/** One finished application. `checkAccess` may throw, before any of the events are read. */
export async function readApplication(
  directory: string,
  applicationId: string,
  checkAccess: (info: ApplicationInfo) => void = () => {},
): Promise<ApplicationDetail> {
  const root = localPath(directory, KEY);
  const name = folderName(applicationId);
  try {
    const info = await readSummary(root, name);
    checkAccess(info);
    const history = new History(info);
    for await (const event of readEvents(join(root, name))) history.add(event);
    return history.detail();
  } catch (error) {
    if (error instanceof UserError) throw error;
    if (['ENOENT', 'ENOTDIR', 'ENAMETOOLONG'].includes(codeOf(error) ?? ''))
      throw new UserError(`There is no finished event log of ${applicationId}.`, 'not-found');
    throw new UserError(`Cannot read the event log of ${applicationId}: ${messageOf(error)}.`);
  }
}

async function logFolders(root: string): Promise<string[]> {
  const names: string[] = [];
  try {
    let scanned = 0;
    for await (const entry of await opendir(root)) {
      if (entry.isDirectory() && entry.name.startsWith(FOLDER_PREFIX)) names.push(entry.name);
      if (++scanned >= MAX_SCANNED) break;
    }
  } catch (error) {
    if (codeOf(error) !== 'ENOENT')
      throw new UserError(`Cannot list the event logs: ${messageOf(error)}.`, 'unavailable');
  }
  return names;
}

async function readSummary(root: string, name: string): Promise<ApplicationInfo> {
  const file = await openPlainFile(join(root, name, SUMMARY_FILE));
  const bytes = await readUpTo(file, MAX_SUMMARY_BYTES).finally(() => file.close());
  const summary = JSON.parse(bytes.toString()) as Summary;
  checkHeader(summary);
  const { start, end } = summary;
  if (folderName(start.applicationId) !== name) throw new Error("it is another application's");
  return ApplicationInfo.fromJSON({
    id: start.applicationId,
    name: start.name,
    user: start.user,
    state: ApplicationState[end.state],
    startedAtMs: start.timeMs,
    endedAtMs: end.timeMs,
    executor: { memoryMib: start.executorMemoryMib },
    reason: end.failure
      ? { code: end.state === 'KILLED' ? 'killed' : 'failed', summary: end.failure }
      : undefined,
  });
}
