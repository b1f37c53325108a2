import type { Settings } from '../../common/config/settings.js';
import { lazyModule } from '../../common/lazy-module.js';
import type { ApplicationDetail } from '../../proto/gen/hearth/v1/cluster.js';
import type { HistoryData } from './page-data.js';

const loadReader = lazyModule(() => import('../../common/event-log/reader.js'));

export async function listHistory(settings: Settings): Promise<HistoryData> {
  const folder = historyFolder(settings);
  if (!folder) return { applications: [] };
  const { listFinishedApplications } = await loadReader();
  return { folder, applications: await listFinishedApplications(folder) };
}

export async function readHistory(
  settings: Settings,
  id: string,
): Promise<ApplicationDetail | undefined> {
  const folder = historyFolder(settings);
  if (!folder) return undefined;
  const { readApplication } = await loadReader();
  return readApplication(folder, id);
}

function historyFolder(settings: Settings): string | undefined {
  const usesEventLogs =
    settings.get('spark.eventLog.enabled') || settings.isSet('spark.eventLog.dir');
  return (
    settings.get('spark.history.fs.logDirectory') ??
    (usesEventLogs ? settings.get('spark.eventLog.dir') : undefined)
  );
}
