import { formatMib, plural, stateName } from '../../common/format.js';
import {
  ApplicationState,
  type ExecutorInfo,
  ExecutorState,
  type WaitReason,
} from '../../proto/gen/hearth/v1/application.js';
import type {
  ApplicationDetail,
  ApplicationInfo,
  DriverInfo,
} from '../../proto/gen/hearth/v1/cluster.js';
import { HistoryQuery } from '../../proto/gen/hearth/v1/history.js';
import type { ClusterClient } from '../cluster-client.js';
import { clusterCommand, openCluster } from '../cluster-command.js';
import { findWork } from '../find-work.js';
import { parseOptions } from '../options.js';
import { indent, printable } from '../terminal-text.js';
import { usageJson, usageLines } from '../usage-lines.js';

const FAILURES: ExecutorState[] = [ExecutorState.FAILED, ExecutorState.LOST];

export async function run(words: string[]): Promise<number> {
  const command = clusterCommand(
    'explain',
    'Say why an application or driver waits or ended. With a history, also what it used and what to change.',
  )
    .argument('<id>', "the application's or driver's id")
    .option('--json', 'print JSON');
  const { json } = parseOptions<{ json?: boolean }>(command, words);
  const cluster = await openCluster(command);
  const work = await findWork(cluster, command.args[0]!);
  const { id, state, reason } = work.kind === 'driver' ? work.driver : work.application.info!;
  if (json) {
    const latest = work.kind === 'application' && outOfMemory(work.application).at(-1);
    const memory = latest && { outOfMemory: { executorId: latest.id, message: latest.message } };
    const usage = usageJson((work.kind === 'driver' ? work.driver : work.application).usage);
    const found = { id, state: stateName(state), reason: reason ?? null, ...memory, ...usage };
    console.log(JSON.stringify(found, null, 2));
  } else if (work.kind === 'application') {
    console.log(explainApplication(work.application));
  } else {
    console.log(explainDriver(work.driver));
    // A running driver may seem stuck only because its application has no executors.
    const own = await applicationOf(cluster, work.driver);
    if (own) console.log(`\n${explainApplication(await cluster.getApplication({ id: own }))}`);
  }
  return 0;
}

/** The id of the latest application that the driver ran. */
async function applicationOf(
  cluster: ClusterClient,
  driver: DriverInfo,
): Promise<string | undefined> {
  const { id: driverId, submittedAtMs: sinceMs, endedAtMs, usage } = driver;
  const listed = (await cluster.getStatus({})).applications.findLast(
    (each) => each.driverId === driverId,
  );
  // Only a master with a history reports usage.
  if (listed || !endedAtMs || !usage) return listed?.id;
  const query = HistoryQuery.create({ filter: { driverId, sinceMs }, limit: 1 });
  return (await cluster.queryHistory(query)).entries[0]?.id;
}

/** Executors that failed may be all that a Spark application leaves to show what went wrong. */
function failureLines({ info, executors }: ApplicationDetail): string[] {
  const failed = executors
    .filter(
      ({ state, exitCode, outOfMemory }) =>
        !outOfMemory &&
        (state === ExecutorState.EXITED ? exitCode !== 0 : FAILURES.includes(state)),
    )
    .sort((a, b) => a.endedAtMs - b.endedAtMs);
  const latest = failed.at(-1);
  if (!latest || !info!.endedAtMs || info!.reason?.summary.includes(latest.message)) return [];
  const { id, host, message } = latest;
  return [
    indent(`${plural(failed.length, 'executor')} failed. Executor ${id} on ${host}: ${message}`),
  ];
}

/** In the order of their ends. */
function outOfMemory({ executors }: ApplicationDetail): ExecutorInfo[] {
  return executors.filter((each) => each.outOfMemory).sort((a, b) => a.endedAtMs - b.endedAtMs);
}

function explainApplication(application: ApplicationDetail): string {
  const { info, exclusions } = application;
  const held = info!.endedAtMs
    ? ''
    : ` with ${plural(info!.executors, 'executor')} and ${plural(info!.cores, 'core')}`;
  const excluded = [
    ...(exclusions?.hosts ?? []),
    ...(exclusions?.executorIds ?? []).map((id) => `executor ${id}`),
  ];
  const lines = [headline(info!, held), ...reasonLines(info!.reason, info!.endedAtMs)];
  if (info!.spark && info!.state === ApplicationState.FINISHED && !info!.reason)
    lines.push(
      indent(
        'A Spark driver does not tell the master whether its work succeeded. Its exit code does.',
      ),
    );
  const starved = outOfMemory(application);
  const latest = starved.at(-1);
  if (latest) {
    const count = `${plural(starved.length, 'executor')} ran out of memory.`;
    lines.push(indent(`${count} Executor ${latest.id} on ${latest.host}: ${latest.message}`));
  }
  if (excluded.length > 0) lines.push(indent(`Excluded after failures: ${excluded.join(', ')}.`));
  return [
    ...lines,
    ...failureLines(application),
    ...usageLines(application.usage, 'application'),
  ].join('\n');
}

function explainDriver(driver: DriverInfo): string {
  const { request, workerId, exitCode } = driver;
  const place = workerId
    ? ` on ${workerId}`
    : `, and needs ${plural(request?.cores ?? 0, 'core')} and ${formatMib(request?.memoryMib ?? 0)}`;
  const exit = exitCode === undefined ? '' : `, with exit code ${exitCode}`;
  return [
    headline(driver, place + exit),
    ...reasonLines(driver.reason, driver.endedAtMs),
    ...usageLines(driver.usage, 'driver'),
  ].join('\n');
}

function headline(work: ApplicationInfo | DriverInfo, rest: string): string {
  const { id, name, user, queue, priority, state } = work;
  const facts = [
    `"${name}"`,
    `user ${user}`,
    queue && `queue ${queue}`,
    priority && `priority ${priority}`,
  ];
  return printable(`${id} (${facts.filter(Boolean).join(', ')}) is ${stateName(state)}${rest}.`);
}

function reasonLines(reason: WaitReason | undefined, endedAtMs: number): string[] {
  if (!reason) return endedAtMs ? [] : [indent('It is not waiting for anything.')];
  return [reason.summary, ...reason.details.map((detail) => `- ${detail}`)].map(indent);
}
