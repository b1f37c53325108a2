import type { Settings } from './settings.js';

/** What comes before /proxy/ID in links, or undefined if they do not go through the master. */
export function proxyUrlOf(settings: Settings): string | undefined {
  if (!settings.get('spark.ui.reverseProxy')) return undefined;
  return settings.get('spark.ui.reverseProxyUrl')?.replace(/\/+$/, '') ?? '';
}
