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
}

const TIMEOUT_MS = 20_000;
const LOADER = join(packageRoot, 'deploy/sbin/lib/environment.sh');
/** The loader insists on finding Node. */
const NODE_FOLDER = delimiter + dirname(process.execPath);
const SHELLS_OWN = /^(_|SHLVL|(OLD)?PWD)$/;
const ASSIGNMENT = /(?:^|[;&|]|\b(?:export|then|else)\s)\s*([A-Za-z_]\w*)\+?=/g;

export function withoutSparkEnv(environment: NodeJS.ProcessEnv): SparkEnv {
  return { environment, places: new Map(), used: new Set() };
}

/** Has Bash run spark-env.sh, through the very code that the scripts use. */
export function loadSparkEnv(inherited: NodeJS.ProcessEnv): SparkEnv {
  const path = join(configurationDirectory(inherited), 'spark-env.sh');
  if (!mayExist(path)) return withoutSparkEnv(inherited);
  const loaded = withoutSparkEnv(evaluate(path, inherited));
  for (const [index, line] of readTextFile(path).split(LINE_BREAK).entries()) {
    const code = line.replace(/(^|\s)#.*/, '');
    for (const [, name] of code.matchAll(ASSIGNMENT))
      loaded.places.set(name!, `${path}:${index + 1}`);
    for (const [, name] of code.matchAll(/\$\{?(\w+)/g)) loaded.used.add(name!);
  }
  return loaded;
}

/** Gives this process what spark-env.sh sets, as Spark's own commands do. */
export function adoptSparkEnv(): void {
  const { environment } = loadSparkEnv(process.env);
  environment.PATH = environment.PATH?.replace(
    process.env.PATH + NODE_FOLDER,
    () => process.env.PATH ?? '',
  );
  for (const name of new Set([...Object.keys(process.env), ...Object.keys(environment)])) {
    if (SHELLS_OWN.test(name)) continue;
    if (environment[name] === undefined) delete process.env[name];
    else process.env[name] = environment[name];
  }
}

/** A source that is a variable gains the line that sets it. */
export function placeOf(source: string, { places }: SparkEnv): string {
  return places.has(source) ? `${places.get(source)} (${source})` : source;
}

function evaluate(path: string, inherited: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  const env = {
    ...inherited,
    PATH: inherited.PATH + NODE_FOLDER,
    SPARK_CONF_DIR: dirname(path),
    HEARTH_OWN_CONF_DIR: rivalDirectories(inherited)[0],
  };
  const script = 'source "$1" >&2 && exec /usr/bin/env -0';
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
  const pairs = stdout.split('\0').map((pair) => /^([^=]+)=(.*)$/s.exec(pair));
  return Object.fromEntries(pairs.flatMap((pair) => (pair ? [[pair[1]!, pair[2]!]] : [])));
}
