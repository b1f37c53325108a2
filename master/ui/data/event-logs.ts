import type { Settings } from '../../../common/config/settings.js';
import { lazyModule } from '../../../common/lazy-module.js';
import type { ApplicationDetail, ApplicationInfo } from '../../../proto/gen/hearth/v1/cluster.js';
import type { EventLogs } from '../page-data.js';

const loadReader = lazyModule(() => import('../../../common/event-log/reader.js'));

export async function listEventLogs(settings: Settings): Promise<EventLogs> {
  const folder = eventLogFolder(settings);
  if (!folder) return { applications: [] };
  const { listFinishedApplications } = await loadReader();
  const problems: string[] = [];
  const applications = await listFinishedApplications(folder, (problem) => problems.push(problem));
  return { folder, applications, ...(problems.length > 0 && { problems }) };
}

export async function readEventLog(
  settings: Settings,
  id: string,
  checkAccess: (info: ApplicationInfo) => void,
): Promise<ApplicationDetail | undefined> {
  const folder = eventLogFolder(settings);
  if (!folder) return undefined;
  const { readApplication } = await loadReader();
  return readApplication(folder, id, checkAccess);
}

function eventLogFolder(settings: Settings): string | undefined {
  const usesEventLogs =
    settings.get('spark.eventLog.enabled') || settings.isSet('spark.eventLog.dir');
  return (
    settings.get('spark.history.fs.logDirectory') ??
    (usesEventLogs ? settings.get('spark.eventLog.dir') : undefined)
  );
}
