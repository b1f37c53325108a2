import { execFile } from 'node:child_process';
import { cp, mkdir, readdir, rename, rm } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { unescape } from 'node:querystring';
import { promisify } from 'node:util';
import { systemProperties } from '../../common/config/java-options.js';
import { messageOf, UserError } from '../../common/errors.js';
import { isPresent } from '../../common/is-present.js';
import { lazyModule } from '../../common/lazy-module.js';
import { isPlainName } from '../disk/files.js';
import { type JavaCommand, javaWords } from '../jvm/java-command.js';
import { inheritedEnvironment } from './environment.js';
import type { Properties } from './handover.js';
import { JANINO, janinoArguments } from './java-programs.js';
import type { PlanContext, LaunchSite } from './launch-context.js';

/** The driver for which a file is fetched. */
export interface Fetch {
  site: LaunchSite;
  context: PlanContext;
  java: JavaCommand;
  properties: Properties;
  /** The application's variables. */
  given: Properties;
  signal: AbortSignal | undefined;
}

const run = promisify(execFile);
const loadArchives = lazyModule(() => import('../../common/archives.js'));

const URL_SCHEME = /^[a-z][a-z0-9+.-]*:\//i;
const LOG_NAME = /^std(out|err)(--.*)?$/;
/** Of a driver's options, those that a download may need. Agents, ports and heap sizes are not. */
const FETCH_OPTION = /^(-D(?!com\.sun\.management\.)|--add-opens=|-XX:\+IgnoreUnrecognized)/;
const FETCH_SETTING = /^spark\.(hadoop\.|files\.fetchTimeout$)/;
const MAX_OUTPUT_BYTES = 16 * 1024 * 1024;

export function isRemote(file: string): boolean {
  return URL_SCHEME.test(file) && !/^(file|local):/i.test(file);
}

/** The last segment of a path or URL. */
export function fileName(file: string): string {
  return basename(URL_SCHEME.test(file) ? unescape(file.replace(/[?#].*/s, '')) : file);
}

/** Throws unless this worker has the file. */
export function localPath(file: string, { site, context }: Fetch): string {
  const inUrl = /^(?:file|local):(?:\/\/[^/]*)?(\/.*)$/is.exec(file)?.[1];
  const path = resolve(site.folder, inUrl === undefined ? file : unescape(inUrl));
  if (file !== '' && isPresent(path)) return path;
  throw new UserError(
    `The application file ${path} does not exist on the worker ${context.hosts.advertised}. Put it at that path on every worker, give a URL that workers can read, or let hearth submit --deploy-mode cluster upload it.`,
  );
}

/**
 * Brings a file into the driver's folder, as Spark's worker does, and returns its path there. It
 * appears whole or not at all, and every later run of a supervised driver uses the same copy.
 */
export async function fetchIntoFolder(
  file: string,
  fetch: Fetch,
): Promise<{ path: string; isNew: boolean }> {
  const path = placeFor(file, fetch.site);
  if (isPresent(path)) return { path, isNew: false };
  const source = isRemote(file) ? undefined : localPath(file, fetch);
  const partial = join(fetch.site.folder, '.hearth-fetching');
  try {
    await rm(partial, { recursive: true, force: true });
    if (source) await copy(source, partial, fetch.signal);
    else await download(file, partial, fetch);
    if (/\.(tar|tar\.gz|tgz)$/.test(path)) await unpackBeside(partial);
    await mkdir(dirname(path), { recursive: true });
    await rename(partial, path);
    return { path, isNew: true };
  } catch (error) {
    await rm(partial, { recursive: true, force: true });
    const cause = withoutCredentials(messageOf(error)).replace(/[\s.]+$/, '');
    throw new UserError(
      `The worker ${fetch.context.hosts.advertised} cannot fetch the application file ${withoutCredentials(file)}: ${cause}. Check that it is there, and that workers may read it.`,
      'invalid',
      { cause: error },
    );
  }
}

function placeFor(file: string, { spec, folder }: LaunchSite): string {
  const uploads = spec.launch!.artifacts.flatMap(({ name, unpackInto }) => [name, unpackInto]);
  if (file !== '' && uploads.includes(file)) return join(folder, file);
  const name = isPlainName(fileName(file)) ? fileName(file) : 'application.jar';
  const { kind } = spec.launch!;
  const companion = (kind?.$case === 'sparkDriver' && kind.value.onWorker?.companionFile) || file;
  const isCompanions = companion !== file && fileName(companion) === name;
  const isTaken = uploads.includes(name) || LOG_NAME.test(name) || isCompanions;
  return join(folder, isTaken ? '.hearth-application' : '', name);
}

/** A folder's copy stops between two files once the driver is killed. */
function copy(source: string, target: string, signal: AbortSignal | undefined): Promise<void> {
  const filter = (): boolean => {
    signal?.throwIfAborted();
    return true;
  };
  return cp(source, target, { recursive: true, dereference: true, filter });
}

/** Within the limits of any archive, and sparing the logs and what the worker has put there. */
async function unpackBeside(archive: string): Promise<void> {
  const staging = `${archive}-contents`;
  try {
    await (await loadArchives()).unpackArchive(archive, staging);
    for (const name of await readdir(staging)) {
      const target = join(dirname(archive), name);
      if (!LOG_NAME.test(name) && !name.startsWith('.hearth-') && !isPresent(target))
        await rename(join(staging, name), target);
    }
  } finally {
    await rm(staging, { recursive: true, force: true });
  }
}

/** In a JVM, with the worker's means of access and, above those, the application's. */
async function download(url: string, target: string, fetch: Fetch): Promise<void> {
  const { site, java, properties, given, signal } = fetch;
  const options = java.options.filter((option) => FETCH_OPTION.test(option));
  const workers = workersAccess(fetch.context).filter(
    ([key]) => !options.some((option) => option.startsWith(`-D${key}=`)),
  );
  const input = { ...Object.fromEntries(workers), ...properties, 'hearth.url': url };
  const [program, ...words] = javaWords({
    ...java,
    afterJars: [...java.afterJars, process.env.SPARK_DAEMON_CLASSPATH ?? ''].filter(Boolean),
    options: [`-Xmx${java.memoryMib}M`, '-XX:TieredStopAtLevel=1', ...options],
  });
  words.push(JANINO, ...janinoArguments('Fetcher', input, site.privateFolder), target);
  await run(program!, words, {
    cwd: site.folder,
    env: { ...inheritedEnvironment(), ...given, ...java.environment },
    signal,
    killSignal: 'SIGKILL',
    maxBuffer: MAX_OUTPUT_BYTES,
  }).catch((error: { stdout?: string; stderr?: string; code?: unknown }) => {
    // The error's own message holds the command line.
    const output = `${error.stdout ?? ''}${error.stderr ?? ''}`.trim();
    const cause = /^Cannot fetch: (?:java\.io\.IOException: )?(.*)/m.exec(output)?.[1];
    throw new Error((cause ?? (output || `Java ended with ${String(error.code)}`)).slice(0, 1000));
  });
}

function workersAccess({ settings }: PlanContext): [string, string][] {
  const options = ['SPARK_WORKER_OPTS', 'SPARK_DAEMON_JAVA_OPTS']
    .flatMap((name) => systemProperties(process.env[name] ?? '', name))
    .filter(([key]) => !key.startsWith('spark.'));
  const hadoop = settings.entries().filter(({ key }) => FETCH_SETTING.test(key));
  return [...options, ...hadoop.map(({ key, value }): [string, string] => [key, value])];
}

/** A URL's user and query may hold credentials. */
function withoutCredentials(text: string): string {
  return text.replace(/(:\/\/)[^\s/]*@/g, '$1').replace(/(:\/[^\s?]*)\?\S*/g, '$1');
}
