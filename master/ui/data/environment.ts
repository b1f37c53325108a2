import { createRedactor } from '../../../common/config/redaction.js';
import type { Settings } from '../../../common/config/settings.js';
import { hearthVersion } from '../../../common/package.js';
import type { EnvironmentData } from '../page-data.js';

/** The master's own settings and surroundings, redacted. */
export function environmentData(settings: Settings): EnvironmentData {
  const redact = createRedactor(settings);
  const prefixes = settings.get('spark.master.ui.visibleEnvVarPrefixes');
  const runtime = {
    Hearth: hearthVersion(),
    Node: process.version,
    Platform: `${process.platform} ${process.arch}`,
  };
  return {
    runtime: Object.entries(runtime).map(([key, value]) => ({ key, value, source: '' })),
    settings: settings
      .entries()
      .map(({ key, value, source }) => ({ key, value: redact(key, value), source })),
    variables: Object.entries(process.env)
      .filter(([key]) => prefixes.some((prefix) => key.startsWith(prefix)))
      .map(([key, value = '']) => ({ key, value: redact(key, value), source: '' })),
  };
}
