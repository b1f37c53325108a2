import { plural } from '../../../../common/format.js';
import type { WaitReason } from '../../../../proto/gen/hearth/v1/application.js';
import type { SparkRequirement } from '../../../../proto/gen/hearth/v1/resources.js';
import type { SparkChoice } from '../../state/installations.js';
import type { Application, Worker } from '../../state/model.js';
import type { State } from '../../state/state.js';
import type { Need } from './need.js';

const NAMED_HOLDERS = 3;

export function reason(code: string, summary: string, details: string[] = []): WaitReason {
  return { code, summary, details };
}

/** The workers that one constraint bars, and what is needed to say so. */
export interface Case {
  state: State;
  need: Need;
  count: number;
  /** The one that comes closest to passing. */
  example: Worker;
  /** As in the settings' names: spark.executor.memory, spark.driver.memory. */
  role: 'executor' | 'driver';
  /** The applications that hold the most cores, most first. */
  holders: Application[];
}

export const SUBJECTS = { executor: 'An executor', driver: 'The driver' };

export function describeNoWorkers(state: State): WaitReason {
  return reason(
    'no-workers',
    `The cluster has no live workers. Start one with \`hearth worker ${state.options.url}\`.`,
  );
}

export function describeMissingSpark(
  state: State,
  wanted: SparkRequirement,
  choice: Exclude<SparkChoice, { kind: 'chosen' }>,
): WaitReason {
  if (choice.kind === 'ambiguous') {
    return reason(
      'spark-ambiguous',
      `Its driver could be Spark ${choice.versions.join(' or ')}. Say which with spark.executorEnv.HEARTH_SPARK_VERSION.`,
    );
  }
  const present = state.installations
    .present()
    .map(({ version, scalaVersion }) => `${version} (Scala ${scalaVersion})`);
  const build = wanted.fingerprint ? " of its driver's build" : '';
  const own = wanted.driver?.versions.join(' or ');
  const named = `Spark${wanted.version && ` ${wanted.version}`}`;
  const lack = own
    ? `Its driver is Spark ${own}, and no worker has a ${named} that can run its tasks.`
    : `No worker has a ${named}${build}.`;
  return reason(
    'spark-missing',
    `${lack} The cluster has ${present.length > 0 ? `Spark ${present.join(', ')}` : 'no Spark installation'}. Submit with one that it has, or add this one to the workers' SPARK_HOME or spark.hearth.sparkHomes.`,
  );
}

export function hosts(count: number, example: Worker): string {
  return example.description.host + (count > 1 ? ` and ${plural(count - 1, 'more worker')}` : '');
}

export function tenantsOf(worker: Worker): Application[] {
  const executors = [...worker.children.values()].filter((child) => child.kind === 'executor');
  return [...new Set(executors.map((executor) => executor.application))];
}

export function describeHolders({ state, need, holders, example }: Case): string {
  const named = holders
    .slice(0, NAMED_HOLDERS + 1)
    .filter((each) => each !== need.application && each.cores > 0)
    .slice(0, NAMED_HOLDERS)
    .map(
      ({ id, cores, description: { name, user } }) =>
        `"${name}" (${id}, user ${user}) holds ${plural(cores, 'core')}`,
    );
  if (named.length > 0) {
    const policy =
      state.config.policy === 'FIFO'
        ? ', or set spark.hearth.deploy.policy=FAIR on the master'
        : state.config.preemption
          ? ', or wait for preemption'
          : ', or set spark.hearth.deploy.preemption.enabled on the master';
    return `${named.join('; ')}. Cap each with spark.cores.max or spark.dynamicAllocation.enabled${policy}.`;
  }
  const driver = [...example.children.values()].find((child) => child.kind === 'driver');
  if (!driver) return 'Add a worker, or ask for less.';
  return `The driver "${driver.description.name}" (${driver.id}, user ${driver.description.user}) holds room there. Add a worker, or lower spark.driver.cores or spark.driver.memory.`;
}
