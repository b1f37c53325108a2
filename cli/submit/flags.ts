import { Command, Option } from 'commander';
import { hearthVersion } from '../../common/package.js';
import { collect } from '../options.js';

interface Flag {
  syntax: string;
  help: string;
  /** The setting that it gives. */
  key?: string;
  /** Where it means something; everywhere if absent. */
  only?: 'spark' | 'cluster-mode' | 'spark-submit';
}

/** Every flag of spark-submit that describes the application. */
// prettier-ignore
const FLAGS: readonly Flag[] = [
  { syntax: '--master <url>', key: 'spark.master', help: 'spark://host:port[,host:port] or local[N] (default: local[*])' },
  { syntax: '--deploy-mode <mode>', key: 'spark.submit.deployMode', help: 'run the driver here (client) or on a worker (cluster)' },
  { syntax: '--name <name>', key: 'spark.app.name', help: "the application's name" },
  { syntax: '--queue <name>', key: 'spark.hearth.queue', help: 'the queue to run in' },
  { syntax: '--files <paths>', key: 'spark.files', help: 'files for every executor, comma-separated' },
  { syntax: '--archives <paths>', key: 'spark.archives', help: 'archives to unpack for every executor' },
  { syntax: '--executor-memory <size>', key: 'spark.executor.memory', help: 'memory of each executor (default: 1g)' },
  { syntax: '--executor-cores <n>', key: 'spark.executor.cores', help: 'cores of each executor' },
  { syntax: '--total-executor-cores <n>', key: 'spark.cores.max', help: 'cores of all executors together' },
  { syntax: '--num-executors <n>', key: 'spark.executor.instances', help: 'how many executors to start' },
  { syntax: '--driver-memory <size>', key: 'spark.driver.memory', help: 'memory of the driver' },
  { syntax: '--driver-cores <n>', key: 'spark.driver.cores', only: 'cluster-mode', help: 'cores of the driver' },
  { syntax: '--supervise', key: 'spark.driver.supervise', only: 'cluster-mode', help: 'restart the driver if it fails' },
  { syntax: '--class <name>', only: 'spark', help: 'the main class' },
  { syntax: '--jars <paths>', key: 'spark.jars', only: 'spark', help: 'further jars' },
  { syntax: '--py-files <paths>', key: 'spark.submit.pyFiles', only: 'spark', help: 'further .py, .zip or .egg files' },
  { syntax: '--packages <ids>', key: 'spark.jars.packages', only: 'spark', help: 'Maven coordinates of further jars' },
  { syntax: '--exclude-packages <ids>', key: 'spark.jars.excludes', only: 'spark', help: 'their dependencies to leave out' },
  { syntax: '--repositories <urls>', key: 'spark.jars.repositories', only: 'spark', help: 'further Maven repositories' },
  { syntax: '--driver-java-options <options>', key: 'spark.driver.extraJavaOptions', only: 'spark', help: "options of the driver's JVM" },
  { syntax: '--driver-class-path <paths>', key: 'spark.driver.extraClassPath', only: 'spark', help: "the start of the driver's class path" },
  { syntax: '--driver-default-class-path <paths>', key: 'spark.driver.defaultExtraClassPath', only: 'spark', help: 'what follows that by default' },
  { syntax: '--driver-library-path <paths>', key: 'spark.driver.extraLibraryPath', only: 'spark', help: "the driver's native library path" },
  { syntax: '--principal <name>', key: 'spark.kerberos.principal', only: 'spark', help: 'the Kerberos principal' },
  { syntax: '--keytab <file>', key: 'spark.kerberos.keytab', only: 'spark', help: 'its keytab' },
  { syntax: '--proxy-user <name>', only: 'spark-submit', help: 'the Hadoop user to act as' },
  { syntax: '--remote <url>', only: 'spark-submit', help: 'a Spark Connect server' },
];

export const SCOPES = {
  'cluster-mode': 'For --deploy-mode cluster',
  spark: 'For Spark applications',
  'spark-submit': 'For Spark applications in client mode',
};

export interface SubmitOptions {
  conf?: string[];
  propertiesFile?: string;
  loadSparkDefaults?: boolean;
  class?: string;
  wait?: boolean;
  status?: string;
  kill?: string;
  verbose?: boolean;
  usageError?: boolean;
}

export interface GivenFlag extends Flag {
  name: string;
  value: string;
}

export function submitCommand(): Command {
  const command = new Command('hearth submit')
    .description('Run a TypeScript or JavaScript job, or a Spark application.')
    .argument('[file]', 'a .ts, .js, .py, .R or .jar file; in cluster mode also any command')
    .argument('[args...]', 'passed to it')
    .passThroughOptions()
    .helpOption('-h, --help', 'show this text')
    .version(hearthVersion(), '--version', "show Hearth's release")
    .option('-c, --conf <key=value>', 'give a setting; may be repeated', collect)
    .option('--properties-file <file>', 'read this instead of spark-defaults.conf')
    .option('--load-spark-defaults', 'read spark-defaults.conf too, below that file')
    .option('-v, --verbose', 'print the settings and where each came from')
    .option('--status <id>', 'show the state of a driver or application')
    .option('--kill <id>', 'end a driver or application')
    .addOption(new Option('--usage-error').hideHelp());
  for (const { syntax, help, only } of FLAGS) {
    const option = new Option(syntax, help);
    command.addOption(only ? option.helpGroup(`${SCOPES[only]}:`) : option);
  }
  const wait = new Option('--wait', "follow the driver's log, and exit as it does");
  return command.addOption(wait.helpGroup(`${SCOPES['cluster-mode']}:`));
}

export function givenFlags(command: Command): GivenFlag[] {
  return FLAGS.flatMap((flag) => {
    const option = new Option(flag.syntax);
    const value = command.getOptionValue(option.attributeName()) as string | true | undefined;
    return value === undefined ? [] : [{ ...flag, name: option.long!, value: String(value) }];
  });
}
