import { webUrlOrNone } from '../../../common/web/links.js';
import type { Session } from '../page-data.js';

export const pageElement = document.getElementById('page')!;
export const session = JSON.parse(pageElement.dataset['session']!) as Session;

/** A page's address from the root, without the parameters that are empty. */
export function pageUrl(path: string, fields: Record<string, string | undefined> = {}): string {
  const given = Object.entries(fields).filter((field): field is [string, string] => !!field[1]);
  return given.length > 0 ? `${path}?${new URLSearchParams(given).toString()}` : path;
}

export function proxyUrl(id: string): string {
  return `proxy/${encodeURIComponent(id)}/`;
}

/** A driver's own pages: through the master if it relays them, else directly. */
export function driverUiUrl(id: string, announced: string): string | undefined {
  const url = webUrlOrNone(announced);
  return url && session.reverseProxy ? proxyUrl(id) : url;
}

export function applicationUrl(appId: string): string {
  return pageUrl('app/', { appId });
}

export function driverUrl(driverId: string): string {
  return pageUrl('driver/', { driverId });
}

export function workerUrl(id: string): string {
  return pageUrl('worker/', { id });
}
