import { spawnSync } from 'node:child_process';
import { delimiter, dirname, join } from 'node:path';
import { configurationDirectory, mayExist, rivalDirectories } from '../../common/config/paths.js';
import { LINE_BREAK, readTextFile } from '../../common/config/text-file.js';
import { UserError } from '../../common/errors.js';
import { packageRoot } from '../../common/package.js';

/** The environment that the scripts would give a daemon. */
export interface SparkEnv {
  environment: NodeJS.ProcessEnv;
  /** The "file:line" of the last assignment to each variable. */
  places: Map<string, string>;
  /** The variables that the file itself reads. */
  used: Set<string>;
  /** The "file:line" of each line that Bash complained of. Its words may quote a secret. */
  failedLines: string[];
  umask?: number;
}

export const FAILED_LINE =
  'This line failed, so what it sets may be passed over. Look for a space beside an = sign, or missing quotes.';

const TIMEOUT_MS = 20_000;
const LOADER = join(packageRoot, 'deploy/sbin/lib/environment.sh');
/** The loader insists on finding Node. */
const NODE_FOLDER = delimiter + dirname(process.execPath);
const SHELLS_OWN = /^(_|SHLVL|(OLD)?PWD)$/;
const ASSIGNMENT = /(?:^|[;&|]|\b(?:export|then|else)\s)\s*([A-Za-z_]\w*)\+?=/g;
const COMPLAINT = /^(\/.*?): line (\d+): /gm;

let unadopted: NodeJS.ProcessEnv | undefined;

export function withoutSparkEnv(environment: NodeJS.ProcessEnv): SparkEnv {
  return { environment, places: new Map(), used: new Set(), failedLines: [] };
}

/** Has Bash run spark-env.sh, through the very code that the scripts use. */
export function loadSparkEnv(inherited: NodeJS.ProcessEnv): SparkEnv {
  const path = join(configurationDirectory(inherited), 'spark-env.sh');
  if (!mayExist(path)) return withoutSparkEnv(inherited);
  const loaded = evaluate(path, inherited);
  for (const [index, line] of readTextFile(path).split(LINE_BREAK).entries()) {
    const code = line.replace(/(^|\s)#.*/, '');
    for (const [, name] of code.matchAll(ASSIGNMENT))
      loaded.places.set(name!, `${path}:${index + 1}`);
    for (const [, name] of code.matchAll(/\$\{?(\w+)/g)) loaded.used.add(name!);
  }
  return loaded;
}

/** Gives this process what spark-env.sh sets, as Spark's own commands do. Returns `failedLines`. */
export function adoptSparkEnv(): string[] {
  const { environment, failedLines, umask } = loadSparkEnv(process.env);
  unadopted = {
    ...process.env,
    SPARK_HOME: environment.SPARK_HOME,
    SPARK_CONF_DIR: configurationDirectory(),
  };
  if (umask !== undefined) process.umask(umask);
  environment.PATH = environment.PATH?.replace(
    process.env.PATH + NODE_FOLDER,
    () => process.env.PATH ?? '',
  );
  for (const name of new Set([...Object.keys(process.env), ...Object.keys(environment)])) {
    if (SHELLS_OWN.test(name)) continue;
    if (environment[name] === undefined) delete process.env[name];
    else process.env[name] = environment[name];
  }
  return failedLines;
}

/** Spark's scripts get to run the file themselves, as it may also set limits on their process. */
export function environmentForSparkScripts(): NodeJS.ProcessEnv {
  return unadopted ?? process.env;
}

/** A source that is a variable gains the line that sets it. */
export function placeOf(source: string, { places }: SparkEnv): string {
  return places.has(source) ? `${places.get(source)} (${source})` : source;
}

function evaluate(path: string, inherited: NodeJS.ProcessEnv): SparkEnv {
  const env = {
    ...inherited,
    PATH: inherited.PATH + NODE_FOLDER,
    SPARK_CONF_DIR: dirname(path),
    HEARTH_OWN_CONF_DIR: rivalDirectories(inherited)[0],
  };
  const script = 'source "$1" >&2 && printf "%s\\0" "$(umask)" && exec /usr/bin/env -0';
  const { status, stdout, stderr, error } = spawnSync('bash', ['-c', script, 'bash', LOADER], {
    env,
    stdio: ['ignore', 'pipe', 'pipe'],
    encoding: 'utf8',
    timeout: TIMEOUT_MS,
  });
  if (status !== 0 || !stdout) {
    // Bash quotes the line of a syntax error, which may hold a secret.
    const said =
      error?.message ??
      stderr
        .trim()
        .split('\n')[0]!
        .replace(/^bash: /, '');
    throw new UserError(said.includes(path) ? said : `${path} did not run to its end. ${said}`);
  }
  const [umask = '', ...variables] = stdout.split('\0');
  const pairs = variables.map((pair) => /^([^=]+)=(.*)$/s.exec(pair));
  const failed = [...stderr.matchAll(COMPLAINT)].map(([, file, line]) => `${file}:${line}`);
  return {
    ...withoutSparkEnv(
      Object.fromEntries(pairs.flatMap((pair) => (pair ? [[pair[1]!, pair[2]!]] : []))),
    ),
    failedLines: [...new Set(failed)],
    umask: parseInt(umask, 8),
  };
}
