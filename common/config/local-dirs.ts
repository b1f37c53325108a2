import { tmpdir } from 'node:os';
import { resolve } from 'node:path';
import { whyUnwritable } from '../folder-access.js';
import type { Settings } from './settings.js';

/** The scratch roots, as absolute paths. */
export function localRoots(settings: Settings): string[] {
  const configured = settings.get('spark.local.dir') ?? [];
  return (configured.length > 0 ? configured : [tmpdir()]).map((root) => resolve(root));
}

/** As in Spark, a failed disk is passed over while another works. */
export function whyNoScratch(settings: Settings): string | undefined {
  const reasons = localRoots(settings).map(whyUnwritable);
  if (reasons.includes(undefined)) return undefined;
  return `No scratch folder can be used: ${reasons.join('; ')}. Name a writable one in SPARK_LOCAL_DIRS or spark.local.dir.`;
}
