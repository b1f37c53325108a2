import { driverJvmOptions } from '../../../common/config/java-options.js';
import { UserError } from '../../../common/errors.js';
import { type JvmOptions, SubmitOnWorker } from '../../../proto/gen/hearth/v1/launch.js';
import type { SparkSubmission } from '../spark-submission.js';
import type { CreateRequest } from './create-request.js';

type Properties = Record<string, string>;
type Application = Pick<
  SparkSubmission,
  'applicationFile' | 'mainClass' | 'arguments' | 'properties' | 'jvm' | 'onWorker'
>;

const SPARK_SUBMIT = 'org.apache.spark.deploy.SparkSubmit';

const PROPERTY_OF_FLAG = new Map([
  ['--master', 'spark.master'],
  ['--deploy-mode', 'spark.submit.deployMode'],
  ['--name', 'spark.app.name'],
  ['--jars', 'spark.jars'],
  ['--packages', 'spark.jars.packages'],
  ['--exclude-packages', 'spark.jars.excludes'],
  ['--repositories', 'spark.jars.repositories'],
  ['--py-files', 'spark.submit.pyFiles'],
  ['--files', 'spark.files'],
  ['--archives', 'spark.archives'],
  ['--driver-memory', 'spark.driver.memory'],
  ['--driver-cores', 'spark.driver.cores'],
  ['--executor-memory', 'spark.executor.memory'],
  ['--executor-cores', 'spark.executor.cores'],
  ['--total-executor-cores', 'spark.cores.max'],
  ['--driver-java-options', 'spark.driver.extraJavaOptions'],
  ['--driver-class-path', 'spark.driver.extraClassPath'],
  ['--driver-library-path', 'spark.driver.extraLibraryPath'],
]);

/** Neither the master nor the worker needs to understand these, so SparkSubmit gets them. */
const PASSED_FLAGS = [
  '--num-executors',
  '--driver-default-class-path',
  '--principal',
  '--keytab',
  '--proxy-user',
  '--queue',
];
const OTHER_FLAGS = ['--class', '--conf', '-c', '--properties-file', '--extra-properties-file'];
const SWITCHES = ['--verbose', '-v', '--supervise', '--load-spark-defaults'];

/**
 * What a request asks to run. Spark's way to run Python over REST is to name SparkSubmit as the main
 * class, with its command line as the arguments. Workers start every driver through SparkSubmit, so
 * this removes the nesting. `expand` fills in placeholders.
 */
export function submittedApplication(
  request: CreateRequest,
  expand: (values: Properties) => Properties,
): Application {
  const mainClass = request.mainClass.trim();
  const properties = expand(request.sparkProperties);
  if (mainClass === SPARK_SUBMIT) return unwrap(request, properties, expand);
  const isScript = mainClass === '' && /\.(py|r)([?#].*)?$/is.test(request.appResource);
  const fixedKeys = Object.keys(properties);
  return {
    applicationFile: request.appResource,
    mainClass,
    arguments: request.appArgs,
    properties,
    jvm: driverJvmOptions(properties),
    onWorker: isScript ? SubmitOnWorker.create({ loadDefaults: true, fixedKeys }) : undefined,
  };
}

function unwrap(
  { appResource, appArgs }: CreateRequest,
  outer: Properties,
  expand: (values: Properties) => Properties,
): Application {
  const { flags, rest } = parseFlags(appArgs);
  const [file, ...words] = rest;
  if (!file) throw new UserError(`With ${SPARK_SUBMIT}, "appArgs" must name the script.`);
  const valuesOf = (...names: string[]): string[] =>
    flags.filter(([flag]) => names.includes(flag)).map(([, value]) => value);
  const inner = expand({
    ...Object.fromEntries(valuesOf('--conf', '-c').flatMap(confEntry)),
    ...Object.fromEntries(flags.flatMap(flagEntry)),
  });
  const ownFile = valuesOf('--properties-file').slice(-1);
  // Spark's worker brings "appResource" into the working folder, where its bare name finds it.
  const isFetched = file.replace(/^\.\//, '') === appResource.split('?')[0]!.split('/').at(-1);
  return {
    applicationFile: isFetched ? appResource : file,
    mainClass: valuesOf('--class').at(-1) ?? '',
    arguments: words,
    properties: { ...outer, ...inner },
    jvm: bothJvms(driverJvmOptions(outer), driverJvmOptions(inner)),
    onWorker: {
      loadDefaults: ownFile.length === 0 || valuesOf('--load-spark-defaults').length > 0,
      propertiesFiles: [...ownFile, ...valuesOf('--extra-properties-file')],
      // As in Spark, those files override "sparkProperties", except for the name.
      fixedKeys: [...Object.keys(inner), ...('spark.app.name' in outer ? ['spark.app.name'] : [])],
      flags: flags.filter(([flag]) => PASSED_FLAGS.includes(flag)).flat(),
      companionFile: isFetched || [file, 'spark-internal'].includes(appResource) ? '' : appResource,
    },
  };
}

function parseFlags(given: string[]): { flags: [string, string][]; rest: string[] } {
  const flags: [string, string][] = [];
  let at = 0;
  while (given[at]?.startsWith('-')) {
    const [flag, attached] = splitAtEquals(given[at++]!);
    const takesValue =
      PROPERTY_OF_FLAG.has(flag) || [...PASSED_FLAGS, ...OTHER_FLAGS].includes(flag);
    if (!takesValue && !SWITCHES.includes(flag)) {
      throw new UserError(
        `The flag ${flag.slice(0, 50)} cannot be used in "appArgs". Only spark-submit's flags for running an application on this cluster can.`,
      );
    }
    flags.push([flag, takesValue ? (attached ?? given[at++] ?? '') : 'true']);
  }
  return { flags, rest: given.slice(at) };
}

function confEntry(definition: string): [string, string][] {
  const [key, value] = splitAtEquals(definition);
  if (value === undefined) throw new UserError('--conf in "appArgs" takes KEY=VALUE.');
  // SparkSubmit passes over other keys.
  return key.startsWith('spark.') ? [[key, value]] : [];
}

function flagEntry([flag, value]: [string, string]): [string, string][] {
  const key = flag === '--supervise' ? 'spark.driver.supervise' : PROPERTY_OF_FLAG.get(flag);
  return key ? [[key, value]] : [];
}

/** Spark's JVM has started with the request's options by the time that it reads the flags. */
function bothJvms(outer: JvmOptions, inner: JvmOptions): JvmOptions {
  const isRepeated = outer.javaOptions.join('\0') === inner.javaOptions.join('\0');
  return {
    classPath: [...outer.classPath, ...inner.classPath],
    libraryPath: [...outer.libraryPath, ...inner.libraryPath],
    javaOptions: [...outer.javaOptions, ...(isRepeated ? [] : inner.javaOptions)],
  };
}

function splitAtEquals(word: string): [string, string | undefined] {
  const at = word.indexOf('=');
  return at < 0 ? [word, undefined] : [word.slice(0, at), word.slice(at + 1)];
}
