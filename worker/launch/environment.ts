import { existsSync } from 'node:fs';
import { delimiter, isAbsolute } from 'node:path';

type Environment = Record<string, string>;

/** Meant for the worker's process alone. */
const WORKERS_OWN = /^(NODE_CHANNEL_\w+|HEARTH_CHILD|_SPARK_AUTH_SECRET)$/;

/** They describe the submitter's host or session, and are never right on another. */
const SUBMITTERS_OWN =
  /^(SPARK_(HOME|CONF_DIR|ENV_LOADED|SCALA_VERSION|LOCAL_(IP|HOSTNAME|DIRS)|PUBLIC_DNS|EXECUTOR_DIRS)|HOME|(OLD)?PWD|HOSTNAME|USER|LOGNAME|SHELL|SHLVL|_|DISPLAY|SSH_\w+|XDG_\w+|BASH_FUNC_.*)$/;

/** They hold where the path that they name is on this host too. */
const PATH_VARIABLES =
  /^(JAVA_HOME|HADOOP_HOME|(HADOOP|YARN)_CONF_DIR|PYSPARK_(DRIVER_)?PYTHON|PYTHONHOME|TMPDIR)$/;

let withheld = new Set<string>();

function keep(
  environment: NodeJS.ProcessEnv,
  test: (name: string, value: string) => boolean,
): Environment {
  const entries = Object.entries(environment as Environment);
  return Object.fromEntries(entries.filter(([name, value]) => test(name, value)));
}

/**
 * Names the variables that hold a credential. Like the environment itself this is the whole
 * process's, so that whatever starts a user's process leaves them out without having to know.
 */
export function withholdVariables(test: (name: string, value: string) => boolean): void {
  withheld = new Set(Object.keys(keep(process.env, test)));
}

/** What a child gets besides, if it holds the cluster's secret anyway. */
export function withheldEnvironment(): Environment {
  return keep(process.env, (name) => withheld.has(name) && !WORKERS_OWN.test(name));
}

/** What every child gets from the worker. */
export function inheritedEnvironment(): Environment {
  return keep(process.env, (name) => !WORKERS_OWN.test(name) && !withheld.has(name));
}

/** Spark's client sends its whole environment along with a driver. This is the part that travels. */
export function portableEnvironment(submitted: Environment): Environment {
  const portable = keep(
    submitted,
    (name, value) =>
      !SUBMITTERS_OWN.test(name) &&
      !(PATH_VARIABLES.test(name) && isAbsolute(value) && !existsSync(value)),
  );
  if (portable.PATH)
    portable.PATH = [portable.PATH, process.env.PATH].filter(Boolean).join(delimiter);
  return portable;
}
