import { declarations } from '../../../common/config/catalogue.js';

export interface KnownVariable {
  description: string;
  /** The key that it sets. */
  key?: string;
  /** Why setting it does nothing. */
  problem?: string;
}

const READ_BY_HEARTH = {
  SPARK_HOME: 'The Spark installation that executors run.',
  SPARK_CONF_DIR:
    'The configuration folder. Unset: the `conf` of `hearth init` if it has settings, else `$SPARK_HOME/conf`.',
  SPARK_ENV_LOADED: 'If not empty, `spark-env.sh` is skipped.',
  SPARK_JAVA_OPTS: '`-Dspark.key=value` options for every process.',
  SPARK_DAEMON_JAVA_OPTS: '`-D` options for every daemon.',
  SPARK_MASTER_OPTS: '`-D` options for the master.',
  SPARK_WORKER_OPTS: '`-D` options for the worker.',
  SPARK_SHUFFLE_OPTS: '`-D` options for a shuffle service that runs by itself.',
  SPARK_SUBMIT_OPTS: '`-D` options for `hearth submit` and the other commands.',
  SPARK_DAEMON_MEMORY: "The limit of a daemon's heap, such as `2g`. Unset: Node's own.",
  SPARK_LOG_DIR:
    "Where the scripts put daemons' logs. Unset: `logs` in `$SPARK_HOME` or in the folder of `hearth init`, else `~/.hearth/logs`.",
  SPARK_LOG_MAX_FILES: 'Logs of earlier starts that are kept. Default: 5.',
  SPARK_PID_DIR: 'Where the scripts put pid files. Default: `/tmp`.',
  SPARK_IDENT_STRING: "Part of the names of log and pid files. Default: the user's name.",
  SPARK_NICENESS: "Added to a daemon's niceness. Default: 0.",
  SPARK_NO_DAEMONIZE: 'If set, even to nothing, a start script runs its daemon in the foreground.',
  SPARK_WORKER_INSTANCES: 'Workers that `start-worker.sh` starts on one host. Default: 1.',
  SPARK_WORKERS: 'A file of hosts, in place of `conf/workers`.',
  SPARK_SLAVES: 'The former name of `SPARK_WORKERS`, which it overrides.',
  SPARK_SSH_OPTS: 'Options for ssh. Default: `-o StrictHostKeyChecking=no -o ConnectTimeout=20`.',
  SPARK_SSH_FOREGROUND: 'If not empty, the scripts visit one host at a time.',
  SPARK_WORKER_SLEEP: 'Seconds to pause between hosts.',
  SPARK_SLAVE_SLEEP: 'The former name of `SPARK_WORKER_SLEEP`.',
  HEARTH_MASTER_URL:
    'The master URL that the scripts and units give to workers, and that commands ask. Unset: made from `SPARK_MASTER_HOST` and `SPARK_MASTER_PORT`.',
  HEARTH_START_TIMEOUT: 'Seconds that a script waits for a daemon to serve. Default: 120.',
  HEARTH_JOIN_TIMEOUT:
    'Seconds that a restart or `start-all.sh` waits for a worker to join its master. Default: 30.',
  HEARTH_STOP_TIMEOUT: 'Seconds that a script waits for a daemon to exit. Default: 120.',
};

const READ_BY_SPARK = `SPARK_DIST_CLASSPATH SPARK_DRIVER_MEMORY SPARK_EXECUTOR_CORES
  SPARK_EXECUTOR_MEMORY SPARK_HISTORY_OPTS SPARK_LAUNCHER_OPTS SPARK_PRINT_LAUNCH_COMMAND
  SPARK_SCALA_VERSION SPARK_USER SPARK_REMOTE SPARK_BEELINE_OPTS SPARK_BEELINE_MEMORY
  SPARK_CONNECT_OPTS SPARK_PREFER_IPV6 PYSPARK_PYTHON PYSPARK_DRIVER_PYTHON
  PYSPARK_DRIVER_PYTHON_OPTS PYSPARK_SUBMIT_ARGS SPARKR_DRIVER_R`.split(/\s+/);

const WITHOUT_EFFECT = {
  SPARK_MASTER:
    "Spark's scripts copy their own folder from this host with rsync; Hearth's copy nothing. For the master's URL, set spark.master.",
  SPARK_DAEMON_CLASSPATH: "Hearth's daemons run no JVM.",
  SPARK_CLASSPATH: 'Set spark.driver.extraClassPath and spark.executor.extraClassPath.',
  SPARK_LIBRARY_PATH: 'Set spark.driver.extraLibraryPath and spark.executor.extraLibraryPath.',
  SPARK_MEM: 'Set spark.driver.memory and spark.executor.memory.',
};

export const knownVariables = new Map<string, KnownVariable>([
  ...READ_BY_SPARK.map((name) => [name, { description: 'Read by Spark itself.' }] as const),
  ...Object.entries(WITHOUT_EFFECT).map(
    ([name, problem]) => [name, { description: `No effect here. ${problem}`, problem }] as const,
  ),
  ...Object.entries(READ_BY_HEARTH).map(([name, description]) => [name, { description }] as const),
  ...Object.entries(declarations).flatMap(([key, { variables = [] }]) =>
    variables.map((name) => [name, { description: `Sets \`${key}\`.`, key }] as const),
  ),
]);
