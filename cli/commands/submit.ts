import { twinKeys } from '../../common/config/catalogue.js';
import { refusePassedOver } from '../../common/config/passed-over.js';
import { twinProperties } from '../../common/config/scheduling.js';
import type { Settings } from '../../common/config/settings.js';
import { messageOf, UserError } from '../../common/errors.js';
import { bundleJob } from '../../sdk/driver/bundling/bundle-job.js';
import { localCores } from '../../sdk/driver/settings/local-master.js';
import { Terminal } from '../../sdk/driver/reporting/terminal.js';
import { configuredMaster } from '../configured-master.js';
import {
  type GivenFlag,
  givenFlags,
  SCOPES,
  submitCommand,
  type SubmitOptions,
} from '../submit/flags.js';
import { rerunWithLargerHeap, runSparkSubmit } from '../submit/hand-over.js';
import { programKind } from '../submit/program-kind.js';
import { submitSettings } from '../submit/submit-settings.js';

export async function run(words: string[]): Promise<number> {
  const command = submitCommand().parse(words, { from: 'user' });
  const options = command.opts<SubmitOptions>();
  if (options.usageError) command.help({ error: true });
  const flags = givenFlags(command);
  const settings = submitSettings(options, flags);
  warnOfPassedOver();
  if (options.kill !== undefined || options.status !== undefined) return manage(options, settings);

  const [file, ...args] = command.args;
  if (!file) throw new UserError('Name the job to run, as in: hearth submit job.ts. See --help.');
  warnOfTwinVariables(settings);
  const kind = programKind(file, options.class);
  const isSpark = kind === 'spark';
  const inCluster = settings.get('spark.submit.deployMode') === 'cluster';
  const cluster = settings.isSet('spark.master') ? undefined : configuredMaster(settings);
  if (cluster && !inCluster) {
    console.error(
      `hearth: No --master is given, so this runs on this machine alone, not on the cluster that ${cluster.source} names. To use the cluster, add --master ${cluster.url} or set spark.master.`,
    );
  }
  if (isSpark && !inCluster) {
    const own = words.slice(0, -command.args.length).filter((word) => !/^--(wait)?$/.test(word));
    const twins = Object.entries(twinProperties(settings)).flatMap(([key, value]) => [
      '--conf',
      `${key}=${value}`,
    ]);
    return runSparkSubmit([...own, ...twins, ...command.args]);
  }
  refuseMisplaced(flags, { spark: isSpark, 'cluster-mode': inCluster, 'spark-submit': false });
  if (inCluster) {
    const named = cluster
      ? settings.with({ 'spark.master': cluster.url }, cluster.source)
      : settings;
    return runInCluster(file, args, named, options);
  }
  if (kind === 'command') {
    throw new UserError(
      `${file} is neither a job (.ts, .js) nor a Spark application (.py, .R, .jar). To run a command on a worker, add --deploy-mode cluster.`,
    );
  }
  const verbose = options.verbose
    ? settings.with({ 'spark.logConf': true }, '--verbose')
    : settings;
  return rerunWithLargerHeap(settings) ?? runHere(file, args, verbose);
}

/** What stops a daemon is only a warning here, as a client's host may be set up in any way. */
function warnOfPassedOver(): void {
  try {
    refusePassedOver();
  } catch (error) {
    console.error(`hearth: ${messageOf(error)}`);
  }
}

/** The twins look like variables for the shell, where they would be passed over in silence. */
function warnOfTwinVariables(settings: Settings): void {
  for (const [key, twinKey] of twinKeys) {
    const name = twinKey.split('.').at(-1)!;
    if (process.env[name] && !settings.entry(key))
      console.error(
        `hearth: The variable ${name} has no effect in the environment. Give it as --conf ${twinKey}=VALUE.`,
      );
  }
}

function refuseMisplaced(flags: GivenFlag[], applies: Record<keyof typeof SCOPES, boolean>): void {
  const flag = flags.find(({ only }) => only && !applies[only]);
  if (!flag) return;
  const scope = SCOPES[flag.only!].replace('For', 'for');
  throw new UserError(`${flag.name} (${flag.help}) is only ${scope}. Leave it out.`);
}

async function runHere(file: string, args: string[], settings: Settings): Promise<number> {
  const [bundle, { runDriver }] = await Promise.all([
    bundleJob(file),
    import('../../sdk/driver/run-driver.js'),
  ]);
  return runDriver(bundle, args, settings);
}

async function runInCluster(
  file: string,
  args: string[],
  settings: Settings,
  options: SubmitOptions,
): Promise<number> {
  if (localCores(settings))
    throw new UserError('--deploy-mode cluster needs a cluster. Add --master spark://HOST:PORT.');
  if (options.verbose) new Terminal(settings).printSettings();
  const { submitToCluster } = await import('../submit/cluster-mode.js');
  return submitToCluster({ settings, file, args, mainClass: options.class, wait: !!options.wait });
}

async function manage({ kill, status }: SubmitOptions, settings: Settings): Promise<number> {
  if (kill !== undefined && status !== undefined)
    throw new UserError('Give --kill or --status, not both.');
  const { killSubmission, showSubmission } = await import('../submit/status-and-kill.js');
  return kill === undefined ? showSubmission(settings, status!) : killSubmission(settings, kill);
}
