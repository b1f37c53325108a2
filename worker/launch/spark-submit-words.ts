import { pathToFileURL } from 'node:url';
import type { SparkDriver } from '../../proto/gen/hearth/v1/launch.js';
import { type Fetch, fetchIntoFolder, fileName, isRemote, localPath } from './application-file.js';
import { type Properties, writePropertiesFile } from './handover.js';
import { JANINO, janinoArguments } from './java-programs.js';
import type { LaunchSite } from './launch-context.js';
import { trimAsSpark } from './worker-defaults.js';

type Test = (key: string, value: string) => boolean;

export const SPARK_SUBMIT = 'org.apache.spark.deploy.SparkSubmit';
const SCRIPT_RUNNER = /^org\.apache\.spark\.deploy\.(Python|R)Runner$/;
const SCRIPT = /\.(py|r|R)$/;
const NO_FILE = 'spark-internal';

/** SparkSubmit resolves these lists, and its result is what the application needs. */
const RESOLVED = /^spark\.(jars|files|archives|submit\.pyFiles)$/;
/** SparkSubmit refuses values of these that a driver accepts. */
const CHECKED = /^spark\.(remote|executor\.instances)$/;
/** SparkSubmit overrides these unless its file has them. */
const NEEDED = /^spark\.(master|app\.name)$/;
/** What SparkSubmit sets by itself, or from the worker's variables. */
const ADDED = [
  'SPARK_SUBMIT',
  'spark.driver.memory',
  'spark.executor.cores',
  'spark.executor.memory',
  'spark.repl.local.jars',
  'spark.submit.deployMode',
  'spark.submit.pyFiles',
];

/** A driver's command from its main class on. This fetches the application file. */
export function driverWords(
  driver: SparkDriver,
  properties: Properties,
  fetch: Fetch,
): Promise<string[]> {
  const isScript = SCRIPT.test(fileName(driver.applicationFile));
  return driver.onWorker || (isScript && !SCRIPT_RUNNER.test(driver.mainClass))
    ? submitWords(driver, properties, fetch)
    : mainClassWords(driver, properties, fetch);
}

/** As under DriverWrapper: a main class in a copy of its jar, with the settings as submitted. */
async function mainClassWords(
  { applicationFile, mainClass, arguments: words }: SparkDriver,
  properties: Properties,
  fetch: Fetch,
): Promise<string[]> {
  const jar = await locate(applicationFile, fetch, !/^local:/i.test(applicationFile));
  const name = fileName(applicationFile);
  const isJar = !SCRIPT.test(name);
  const jars = (properties['spark.jars'] ?? '').split(',').filter(Boolean);
  const isOwn = (each: string): boolean => isJar && fileName(each) === name;
  const listed = jars.find(isOwn);
  const added = ADDED.filter((key) => !(key in properties));
  const orders = {
    ...Object.fromEntries(added.map((key) => [`clear.${key}`, ''])),
    ...setOrders(properties, (key) => !RESOLVED.test(key)),
    jar: jar.path,
    // Executors then fetch it for themselves. After a restart it may be gone, unlike the copy.
    ...(jar.isNew && listed && isRemote(listed) && { jarUrl: listed }),
  };
  const forSubmit = {
    'spark.app.name': mainClass || name,
    ...pick(properties, (key) => key.startsWith('spark.') && !CHECKED.test(key)),
    // SparkSubmit adds the copy.
    ...(listed && { 'spark.jars': jars.filter((each) => !isOwn(each)).join(',') }),
  };
  if (forSubmit['spark.jars'] === '') delete forSubmit['spark.jars'];
  return [
    ...sparkSubmit(forSubmit, fetch.site),
    ...['--class', JANINO, isJar ? jar.reference : NO_FILE],
    ...janinoArguments('Starter', orders, fetch.site.privateFolder),
    ...[mainClass, ...words],
  ];
}

/** As SparkSubmit runs it in client mode: a script, or whatever a nested submission names. */
async function submitWords(
  { applicationFile, mainClass, arguments: words, onWorker }: SparkDriver,
  properties: Properties,
  fetch: Fetch,
): Promise<string[]> {
  const goesInFile: Test = (key, value) =>
    NEEDED.test(key) ||
    RESOLVED.test(key) ||
    (key.startsWith('spark.') && !CHECKED.test(key) && trimAsSpark(value) === value);
  const orders = setOrders(properties, (key, value) => !goesInFile(key, value));
  const submit = [
    ...(Object.keys(orders).length > 0
      ? [JANINO, ...janinoArguments('Starter', orders, fetch.site.privateFolder)]
      : []),
    ...sparkSubmit(pick(properties, goesInFile), fetch.site),
  ];
  // Submitted over RPC, with SparkSubmit's own command line as the arguments.
  if (mainClass === SPARK_SUBMIT) return [...submit, ...words];
  // A local script stays where it is, beside the modules that it imports.
  const { reference } = await locate(applicationFile, fetch, isRemote(applicationFile));
  const flags = [...(onWorker?.flags ?? []), ...(mainClass ? ['--class', mainClass] : [])];
  return [...submit, ...flags, reference, ...words];
}

function sparkSubmit(properties: Properties, site: LaunchSite): string[] {
  // In cluster mode the driver would submit itself again.
  const file = writePropertiesFile(site, { ...properties, 'spark.submit.deployMode': 'client' });
  return [SPARK_SUBMIT, '--properties-file', file, '--deploy-mode', 'client'];
}

/** The file's path on this worker, and the way to name it to SparkSubmit. */
async function locate(
  file: string,
  fetch: Fetch,
  copied: boolean,
): Promise<{ path: string; reference: string; isNew: boolean }> {
  if (file === NO_FILE) return { path: file, reference: file, isNew: false };
  const { path, isNew } = copied
    ? await fetchIntoFolder(file, fetch)
    : { path: localPath(file, fetch), isNew: false };
  const url = pathToFileURL(path).href.replace('file://', 'file:').replaceAll(',', '%2C');
  // With local:, executors read their own copy.
  return { path, isNew, reference: /^local:/i.test(file) ? file : url };
}

export function pick(properties: Properties, test: Test): Properties {
  return Object.fromEntries(Object.entries(properties).filter(([key, value]) => test(key, value)));
}

function setOrders(properties: Properties, test: Test): Properties {
  const entries = Object.entries(pick(properties, test));
  return Object.fromEntries(entries.map(([key, value]) => [`set.${key}`, value]));
}
