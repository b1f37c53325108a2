// Hearth's two small Java programs ship as source. Janino, a compiler that every Spark has among
// its jars, runs them, so neither Hearth's build nor a worker needs a JDK.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { formatProperties } from '../../common/config/properties.js';
import { packageRoot } from '../../common/package.js';
import type { Properties } from './handover.js';

export const JANINO = 'org.codehaus.janino.SimpleCompiler';

/** Read at start, as an upgrade may replace the package under a running worker. */
const SOURCES = {
  Fetcher: readFileSync(join(packageRoot, 'dist', 'Fetcher.java')),
  Starter: readFileSync(join(packageRoot, 'dist', 'Starter.java')),
};

/** Writes a program and its input, and returns the arguments with which Janino runs it. */
export function janinoArguments(
  name: keyof typeof SOURCES,
  input: Properties,
  privateFolder: string,
): string[] {
  const path = join(privateFolder, name);
  writeFileSync(`${path}.java`, SOURCES[name]);
  writeFileSync(`${path}.properties`, formatProperties(input), { mode: 0o600 });
  return [`${path}.java`, `hearth.${name}`, `${path}.properties`];
}
