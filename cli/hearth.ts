#!/usr/bin/env node
import { configurationDirectory, mayExist } from '../common/config/paths.js';
import { codeOf, messageOf, UserError } from '../common/errors.js';
import { isHostFailure } from '../common/host-failure.js';
import { hearthVersion } from '../common/package.js';
import { honourNohup } from '../common/signals.js';
import type { Subcommand } from './subcommand.js';

// Without a listener, Node answers it by opening its debugger to every user of the host.
process.on('SIGUSR1', () => {});
honourNohup();

// Each is loaded only when it runs, which keeps the daemons small and quick to start.
const SUBCOMMANDS = new Map<string, Subcommand>([
  ['dev', ['Run a whole cluster on this machine', () => import('./commands/dev.js')]],
  ['demo', ['Count words on a throwaway cluster', () => import('./commands/demo.js')]],
  ['submit', ['Run a job', () => import('./commands/submit.js')]],
  ['status', ['Show workers, applications and drivers', () => import('./commands/status.js')]],
  ['explain', ['Say why an application or driver waits', () => import('./commands/explain.js')]],
  [
    'queues',
    ["Show each queue's guarantee, use and backlog", () => import('./commands/queues.js')],
  ],
  ['capacity', ['Show what is lacking, and spare workers', () => import('./commands/capacity.js')]],
  ['history', ['List ended applications and drivers', () => import('./commands/history.js')]],
  ['usage', ['Sum what users and queues held and used', () => import('./commands/usage.js')]],
  ['logs', ["Print an executor's or driver's log", () => import('./commands/logs.js')]],
  ['kill', ['End applications or drivers', () => import('./commands/kill.js')]],
  ['cordon', ['Place nothing new on a worker', () => import('./commands/cordon.js')]],
  ['uncordon', ['Place work on it again', () => import('./commands/uncordon.js')]],
  ['drain', ['Take a worker out of service gently', () => import('./commands/drain.js')]],
  ['master', ['Run a master', () => import('./commands/master.js')]],
  ['worker', ['Run a worker', () => import('./commands/worker.js')]],
  ['shuffle-service', ['Run a shuffle service', () => import('./commands/shuffle-service.js')]],
  ['conf', ['Show, check and explain settings', () => import('./commands/conf.js')]],
  ['token', ['Issue a token for HTTP and the web UI', () => import('./commands/token.js')]],
  ['user', ['Give users secrets of their own', () => import('./commands/user.js')]],
  ['audit', ['Show who did what, and who was refused', () => import('./commands/audit.js')]],
  ['init', ['Lay out scripts, templates and systemd units', () => import('./commands/init.js')]],
  [
    'completion',
    ['Print Tab completion for Bash or zsh', () => import('./commands/completion.js')],
  ],
]);

/** They read no configuration, or report on spark-env.sh themselves. */
const WITHOUT_SPARK_ENV = new Set(['dev', 'demo', 'init', 'conf']);
const DAEMONS = new Set(['master', 'worker', 'shuffle-service']);
const MAX_TYPOS = 3;

async function main([name = '--help', ...words]: string[]): Promise<number> {
  if (name === 'help' && words[0]) return main([words[0], '--help']);
  const subcommand = SUBCOMMANDS.get(name);
  if (subcommand) {
    if (!WITHOUT_SPARK_ENV.has(name)) await runSparkEnv(DAEMONS.has(name));
    return (await subcommand[1]()).run(words, SUBCOMMANDS);
  }
  if (['--version', '-V'].includes(name)) console.log(hearthVersion());
  else if (['--help', '-h', 'help'].includes(name)) console.log(usage());
  else throw await unknownCommand(name);
  return 0;
}

/** Unless a script has run it already. As in Spark, a client can do without it. */
async function runSparkEnv(isNeeded: boolean): Promise<void> {
  if (process.env.SPARK_ENV_LOADED || !mayExist(`${configurationDirectory()}/spark-env.sh`)) return;
  const { adoptSparkEnv, FAILED_LINE } = await import('./conf/spark-env.js');
  try {
    for (const place of adoptSparkEnv()) console.error(`hearth: ${place}: ${FAILED_LINE}`);
  } catch (error) {
    if (isNeeded || !(error instanceof UserError)) throw error;
    console.error(`hearth: ${error.message} Going on without it.`);
  }
}

function usage(): string {
  const lines = [...SUBCOMMANDS].map(([name, [summary]]) => `  ${name.padEnd(17)}${summary}`);
  return `Usage: hearth COMMAND [OPTIONS]\n\n${lines.join('\n')}\n\n\`hearth COMMAND --help\` describes one, and \`hearth --version\` prints the version.`;
}

async function unknownCommand(name: string): Promise<UserError> {
  const { closest, distance } = await import('fastest-levenshtein');
  const nearest = closest(name, [...SUBCOMMANDS.keys()]);
  const advice =
    distance(name, nearest) <= MAX_TYPOS
      ? `Did you mean ${nearest}?`
      : '`hearth --help` lists them.';
  return new UserError(`There is no command "${name}". ${advice}`);
}

// A reader that has had enough, as in `hearth logs ID | head`, ends the command as SIGPIPE would.
process.stdout.on('error', (error) => {
  if (codeOf(error) === 'EPIPE') process.exit(141);
  console.error(`hearth: Cannot write the output: ${messageOf(error)}. Check where it goes.`);
  process.exit(1);
});

/** A stack is shown only for what must be a bug. */
function describe(error: unknown): unknown {
  if (error instanceof UserError) return `hearth: ${error.message}`;
  if (!isHostFailure(error)) return error;
  return `hearth: ${messageOf(error)}. Check this machine's disks, and its limits on files, processes and memory.`;
}

/** Also lets a write that has failed raise its error. */
async function flush(stream: NodeJS.WriteStream): Promise<void> {
  if (stream.writableLength > 0) await new Promise((resolve) => stream.write('', resolve));
  await new Promise((resolve) => process.nextTick(resolve));
}

const exitCode = await main(process.argv.slice(2)).catch((error: unknown) => {
  console.error(describe(error));
  return 1;
});
// A pipe may still hold output, and a job may have left timers running.
await flush(process.stdout);
await flush(process.stderr);
process.exit(exitCode);
