// A launch's shape is all of it that a JVM must be given as it starts. The rest is the particulars,
// which a spare is told at the hand-over.
import { createHash } from 'node:crypto';
import { delimiter, isAbsolute } from 'node:path';
import type { Account } from '../accounts/account.js';
import type { LaunchPlan } from '../launch/launch-context.js';

export const EXECUTOR_CLASS = 'org.apache.spark.executor.CoarseGrainedExecutorBackend';
/** What a spare keeps free for each variable of the particulars, and for the executor's arguments. */
export const ROOM_BYTES = 4096;
/** The lines of Spark on which a spare has been compared with a cold executor. */
export const CHECKED_RELEASES = ['3.5', '4.0', '4.1', '4.2', '4.3'];

export interface Launch extends Pick<LaunchPlan, 'command' | 'environment'> {
  applicationId: string;
  sparkVersion: string;
  /** The class path as the application gave it. */
  ownClassPath: string[];
  account?: Account;
  /** Of its cgroup, with limits on. */
  size?: { cores: number; memoryMib: number };
}

export interface Shape extends Pick<Launch, 'environment' | 'account' | 'size'> {
  key: string;
  /** The command up to the main class. */
  jvm: string[];
  /** The variables whose values come with the particulars. */
  lateVariables: string[];
}

export interface Particulars {
  variables: Record<string, string>;
  /** The -Dspark options, in this launch's order. */
  settings: string[];
  arguments: string[];
}

export type Split = { shape: Shape; particulars: Particulars } | { obstacle: string };

const LATE_VARIABLE =
  /^(SPARK_EXECUTOR_DIRS|SPARK_LOG_URL_STD(OUT|ERR)|HEARTH_DRIVER_ID|PWD|_SPARK_(AUTH_SECRET|SSL_RPC_\w+))$/;
const PORT_SETTING = /^-D(spark\.[\w.]+\.port)=\d+$/;
const OPTION_VARIABLES = ['JAVA_TOOL_OPTIONS', 'JDK_JAVA_OPTIONS', '_JAVA_OPTIONS'];
const CLASS_LIST = /^-XX:DumpLoadedClassList=.*\/\.loaded-classes$/;
/** The worker's own, which an application cannot tell from their absence. */
const ARCHIVE_OPTION = /^(-XX:SharedArchiveFile=.*\/classes-\w+\/\w+\.jsa|-Xlog:cds\*=off)$/;
/** Any other might act during the rehearsal, as an agent or a GC log would. */
const QUIET_OPTION =
  /^(-D.+|-X(m[xsn]|ss)\w+|-XX:[+-]\w+|-XX:\w+=[\d.]+[kmg]?|-XX:(OnOutOfMemoryError|OnError|HeapDumpPath|ErrorFile)=.*|--(add-(opens|exports|modules)|enable-native-access)=.+|--sun-misc-unsafe-memory-access=allow|-server|-ea)$/is;
const ACTIVE_OPTION =
  /^(-XX:\+(Print|Trace|Log|Flight|AlwaysPreTouch)|-D(user\.dir|java\.io\.tmpdir=(?!\/)|java\.system\.class\.loader|java\.security\.manager(?!=(dis)?allow$)|com\.sun\.management\.|spark\.(?!auth|rpc|network|ssl|.*\.port=|port\.)))/;
const MAX_NAMED = 3;
const PLAIN_TEXT = /^[ -~]*$/;

/** `inherited` is what every child gets from the worker. */
export function splitLaunch(launch: Launch, inherited: Record<string, string>): Split {
  const mainAt = launch.command.lastIndexOf(EXECUTOR_CLASS);
  if (mainAt < 0) return { obstacle: "its main class is not Spark's own" };
  const jvm = launch.command.slice(0, mainAt).filter((word) => !CLASS_LIST.test(word));
  const entries = Object.entries(launch.environment);
  const particulars: Particulars = {
    variables: Object.fromEntries(entries.filter(([name]) => LATE_VARIABLE.test(name))),
    settings: jvm.filter(isSetting),
    arguments: launch.command.slice(mainAt + 1),
  };
  const early = {
    jvm: jvm.map((word) => word.replace(PORT_SETTING, '-D$1=0')),
    environment: Object.fromEntries(entries.filter(([name]) => !LATE_VARIABLE.test(name))),
    lateVariables: Object.keys(particulars.variables).sort(),
    account: launch.account,
    size: launch.size,
  };
  const obstacle = obstacleIn(launch, early, inherited) ?? obstacleAmong(particulars);
  return obstacle ? { obstacle } : { shape: { ...early, key: keyOf(early, launch) }, particulars };
}

/** The command of the executor that a spare of this shape becomes. */
export function commandOf({ jvm }: Shape, particulars: Particulars): string[] {
  const settings = [...particulars.settings];
  return [
    ...jvm.map((word) => (isSetting(word) ? settings.shift()! : word)),
    EXECUTOR_CLASS,
    ...particulars.arguments,
  ];
}

export function classPathOf({ jvm }: Pick<Shape, 'jvm'>): string {
  return jvm[2] ?? '';
}

/** Names a few of the options and variables that only one of two shapes has. */
export function differenceBetween(one: Shape, other: Shape): string {
  const [ones, others] = [one, other].map(({ jvm, environment }) => [
    ...jvm.slice(3).filter((word) => !ARCHIVE_OPTION.test(word)),
    ...Object.entries(environment).map((each) => each.join('=')),
  ]) as [string[], string[]];
  const single = [...ones, ...others].filter(
    (each) => ones.includes(each) !== others.includes(each),
  );
  const names = [...new Set(single.map(nameOf))].slice(0, MAX_NAMED);
  return names.join(', ') || 'its Java, class path, account or limits';
}

function isSetting(option: string): boolean {
  return option.startsWith('-Dspark.');
}

function nameOf(word: string): string {
  return word.split('=')[0]!.slice(0, 80);
}

/** An archive reorders the class path only where no lookup changes, so its coming is no new shape. */
function keyOf(shape: Omit<Shape, 'key'>, { ownClassPath }: Launch): string {
  const [java, , , ...options] = shape.jvm.filter((word) => !ARCHIVE_OPTION.test(word));
  const parts = {
    ...shape,
    jvm: [java, ...options.filter((option) => !isSetting(option))],
    // A driver lists its settings in the order of a hash table.
    settings: options.filter(isSetting).sort(),
    classPath: [ownClassPath, classPathOf(shape).split(delimiter).sort()],
    environment: Object.entries(shape.environment).sort(),
  };
  return createHash('sha256').update(JSON.stringify(parts)).digest('hex');
}

/** It names options and variables without their values, which may be secret. */
function obstacleIn(
  { sparkVersion, applicationId }: Launch,
  shape: Omit<Shape, 'key'>,
  inherited: Record<string, string>,
): string | undefined {
  if (!CHECKED_RELEASES.includes(sparkVersion.split('.', 2).join('.')))
    return `spares are not made for Spark ${sparkVersion}`;
  const variables = { ...inherited, ...shape.environment };
  const fromVariables = OPTION_VARIABLES.flatMap((name) => variables[name]?.match(/\S+/g) ?? []);
  const options = [...shape.jvm.slice(3), ...fromVariables];
  const active =
    fromVariables.find(isSetting) ??
    options.find(
      (option) =>
        !ARCHIVE_OPTION.test(option) && (!QUIET_OPTION.test(option) || ACTIVE_OPTION.test(option)),
    );
  if (active) return `its option ${nameOf(active)} would act before the application begins`;
  // A wildcard finds nothing in a new working folder. Spark 4 sends one.
  const isRelative = (entry: string): boolean =>
    !isAbsolute(entry) && !/^\w[\w-]*\/\*$/.test(entry);
  if (classPathOf(shape).split(delimiter).some(isRelative))
    return 'its class path has a relative entry';
  const unique = [...options, ...Object.entries(shape.environment).map((each) => each.join('='))];
  const own = unique.find((word) => word.includes(applicationId));
  return own && `${nameOf(own)} holds the application's id`;
}

function obstacleAmong({ variables, arguments: words }: Particulars): string | undefined {
  const fits = (text: string): boolean => text.length <= ROOM_BYTES && PLAIN_TEXT.test(text);
  const unfit = Object.entries({ ...variables, 'its command': words.join(' ') }).find(
    ([, value]) => !fits(value),
  );
  return unfit && `${unfit[0]} is over ${ROOM_BYTES} characters, or is not ASCII`;
}
