import { stat } from 'node:fs/promises';
import { dirname, parse, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { BuildFailure, Message } from 'esbuild';
import { codeOf, UserError } from '../../../common/errors.js';
import { plural } from '../../../common/format.js';
import { CARRIED_PACKAGES, FILE_HOOKS } from '../../capture/packages/file-hooks.js';
import { nativePackages, OWN_LOCATION, sdkStandIn, sourceFiles } from './bundle-plugins.js';

export interface JobBundle {
  /** The job file's name without its extension. */
  name: string;
  /** One ES module with an inline source map, to be saved as a `.mjs` file. */
  code: string;
}

export const JOB_FILE = /\.[cm]?[jt]sx?$/i;

/** Bundled CommonJS packages still call `require`. A driver from before the hooks would run the job many times. */
function banner(path: string): string {
  return [
    `import { createRequire as __hearthRequire } from 'node:module';`,
    `const require = __hearthRequire(${JSON.stringify(path)});`,
    `if (!${FILE_HOOKS}) throw new Error("This worker's Hearth is older than the one that submitted the job. Upgrade the workers, or submit with their release.");`,
  ].join(' ');
}

/**
 * Compiles a job file and all that it imports into one module. For a driver on another host, it
 * also carries the packages that need their own files.
 */
export async function bundleJob(file: string, { forAnotherHost = false } = {}): Promise<JobBundle> {
  const path = resolve(file);
  await requireFile(path, file);
  const { build } = await import('esbuild');
  const packageFolders = new Set<string>();
  const { outputFiles } = await build({
    entryPoints: [path],
    outfile: path,
    allowOverwrite: true,
    write: false,
    bundle: true,
    plugins: [sdkStandIn, nativePackages(packageFolders), sourceFiles(path, packageFolders)],
    define: OWN_LOCATION,
    banner: { js: banner(path) },
    platform: 'node',
    target: 'node20',
    format: 'esm',
    sourcemap: 'inline',
    sourceRoot: `${pathToFileURL(dirname(path)).href}/`,
    sourcesContent: false,
    logLevel: 'silent',
  }).catch((error: unknown) => {
    throw compileError(file, error);
  });
  let code = outputFiles[0]!.text;
  if (forAnotherHost && packageFolders.size > 0) {
    const { packPackages } = await import('../../capture/packages/package-files.js');
    code += CARRIED_PACKAGES + packPackages([...packageFolders], '').toString('base64');
  }
  return { name: parse(path).name, code };
}

async function requireFile(path: string, asGiven: string): Promise<void> {
  const found = await stat(path).catch((error: unknown) => {
    const cause =
      codeOf(error) === 'ENOENT' ? 'does not exist' : `cannot be read (${codeOf(error)})`;
    throw new UserError(`${asGiven} ${cause}. Check the path.`, 'not-found');
  });
  if (!found.isFile()) throw new UserError(`${asGiven} is not a file. Name the module itself.`);
}

function compileError(file: string, error: unknown): unknown {
  const [first, ...others] = (error as Partial<BuildFailure>).errors ?? [];
  if (!first) return error;
  if (first.detail instanceof UserError) return first.detail;
  const more = others.length > 0 ? `\n(and ${plural(others.length, 'more error')})` : '';
  return new UserError(`${file} does not compile: ${describe(first)}${more}`);
}

function describe({ text, location }: Message): string {
  if (!location) return text;
  const { file, line, column, lineText } = location;
  return `${file}:${line}:${column + 1}: ${text}\n  ${lineText.trim().slice(0, 200)}`;
}
