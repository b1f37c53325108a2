import { writeFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { UserError } from '../../common/errors.js';
import { builtins } from '../capture/pack/builtins.js';
import { noteGlobals } from '../capture/pack/changed-globals.js';
import { prepareScript } from '../capture/pack/origins.js';
import { watchMakers } from '../capture/pack/watched-makers.js';
import { hostPackages } from '../capture/packages/driver-packages.js';
import { CARRIED_PACKAGES } from '../capture/packages/file-hooks.js';
import { unpackPackages } from '../capture/packages/package-files.js';
import { BundleMap, traceScript } from '../capture/stack-traces.js';
import * as sdk from '../index.js';
import { SDK_GLOBAL } from './sdk-global.js';
import { JobSource } from './job-source.js';

export interface JobModule {
  readonly job: sdk.Job;
  /** The module's `settings` export, which outranks every other source. */
  readonly settings: sdk.JobSettings;
  readonly source: JobSource;
  /** The bundle as it was compiled, from which executors take the author's lines. */
  readonly bundlePath: string;
}

type Exports = { default?: unknown; settings?: unknown };

const MODULE_NAME = /(?:from|import|require|getBuiltinModule)\s*\(?"([\w:/]+)"/g;

/** Runs a bundle's module code, which happens in this process alone. It keeps files in `folder`. */
export async function loadJob(bundle: string, folder: string): Promise<JobModule> {
  const [text, packages] = bundle.split(CARRIED_PACKAGES) as [string, string?];
  const packageRoot = packages === undefined ? '' : join(folder, 'packages');
  if (packages !== undefined) unpackPackages(Buffer.from(packages, 'base64'), packageRoot);
  hostPackages(packageRoot);
  Reflect.set(globalThis, Symbol.for(SDK_GLOBAL), sdk);

  const source = new JobSource(text);
  const { code, shifts, globals } = prepareScript({ text, isBundle: true });
  const [bundlePath, runPath] = [join(folder, 'job.mjs'), join(folder, 'job.driver.mjs')];
  writeFileSync(bundlePath, text);
  writeFileSync(runPath, code.replace(/\n\/\/# sourceMappingURL=.*\s*$/, ''));
  const url = pathToFileURL(runPath).href;
  traceScript(url, source.map, shifts);
  watchMakers(text);
  const modules = [...text.matchAll(MODULE_NAME)].map(([, name]) => name!).filter(isBuiltin);
  builtins.addFor(globals, modules);
  builtins.addRoot(sdk, ['sdk', '']);
  noteGlobals();
  return { ...jobIn((await import(url)) as Exports), source, bundlePath };
}

/** Loads other code of the user's, such as a listener, which no task will run. */
export async function loadOnDriver(bundle: string, path: string): Promise<Exports> {
  writeFileSync(path, bundle);
  const url = pathToFileURL(path).href;
  traceScript(url, new BundleMap(() => bundle), [0, 0]);
  return authorsExports((await import(url)) as Exports);
}

/** All that a CommonJS file exports comes as the bundle's default export. */
function authorsExports(exported: Exports): Exports {
  const inner = Object(exported.default) as Exports;
  if ('default' in inner) return inner;
  return { default: exported.default, settings: exported.settings ?? inner.settings };
}

function jobIn(exported: Exports): Pick<JobModule, 'job' | 'settings'> {
  const { default: job, settings = {} } = authorsExports(exported);
  if (typeof job !== 'function') {
    throw new UserError(
      'The file exports no job. Write: export default async function (hearth: Hearth, args: string[]) { ... }',
    );
  }
  if (typeof settings !== 'object' || settings === null || Array.isArray(settings)) {
    throw new UserError(
      "The `settings` export must be an object, such as { 'spark.executor.memory': '2g' }.",
    );
  }
  return { job: job as sdk.Job, settings: settings as sdk.JobSettings };
}
