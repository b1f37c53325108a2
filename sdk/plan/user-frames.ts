import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { packageRoot } from '../../common/package.js';
import { briefly, captureCalls, positionOfCall } from '../capture/stack-traces.js';

const OWN_FOLDERS = ['dist/', 'sdk/', 'spark/', 'common/'].flatMap((folder) => {
  const path = join(packageRoot, folder);
  return [path, pathToFileURL(path).href];
});
const CALL_SITE_DEPTH = 6;

function isUsers(location: string): boolean {
  return !/(^|[ (])node:/.test(location) && !OWN_FOLDERS.some((own) => location.includes(own));
}

/** The lines of an error's stack that point into the user's code. */
export function userFrames(error: unknown): string {
  const lines = error instanceof Error ? (error.stack?.split('\n') ?? []) : [];
  return lines.filter((line) => /^\s+at .*:\d+:\d+\)?$/.test(line) && isUsers(line)).join('\n');
}

/** "map at job.ts:12": where the user's code called the SDK. Maps one frame, as a stack is slow. */
export function labelOf(operation: string): string {
  for (const site of captureCalls(CALL_SITE_DEPTH)) {
    const place = briefly(positionOfCall(site));
    if (place) return `${operation} at ${place}`;
  }
  return operation;
}
