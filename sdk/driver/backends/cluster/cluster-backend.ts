import { isDeepStrictEqual } from 'node:util';
import type { Settings } from '../../../../common/config/settings.js';
import { UserError } from '../../../../common/errors.js';
import { type Address, parseMasterUrl } from '../../../../common/net/address.js';
import { redialAfterMs } from '../../../../common/net/silence.js';
import { loadSecurity, type Security } from '../../../../common/security/security.js';
import {
  type ApplicationAccepted,
  type ApplicationRemoved,
  ApplicationState,
  type Exclusions,
  type Finish,
} from '../../../../proto/gen/hearth/v1/application.js';
import type { Backend, BackendOptions } from '../backend.js';
import { describeApplication } from '../../settings/description.js';
import { type DriverServer, serveExecutors } from './driver-server.js';
import { type Ending, exited } from '../../ending/ending.js';
import { ExecutorRoster } from './executor-roster.js';
import { sendLastWords } from './last-words.js';
import { MasterLink, type MasterNews } from './master-link.js';
import { progressOf, StatusReporter } from './status-reporter.js';
import { within } from '../../ending/within.js';

/** Enough for a master that was started a moment before the job. */
const UNREACHABLE_PATIENCE_MS = 2000;
const FINISH_TIMEOUT_MS = 10_000;
const MAX_FAILURE_LENGTH = 4000;
const NOT_TOLD = 'The master could not be told that the application has ended.';
/** A larger limit is a way to say "no limit". */
const MAX_EXPECTED_CORES = 10_000;

export async function startClusterBackend(options: BackendOptions): Promise<Backend> {
  const { settings, driver } = options;
  const masters = parseMasterUrl(settings.get('spark.master')!);
  const security = loadSecurity(settings);
  // The master would take the token, but no executor could then talk to this driver.
  if (settings.get('spark.hearth.token') && !security.grpcClient.connectTls) {
    throw new UserError(
      "A driver needs the cluster's secret, not a token. Submit with --deploy-mode cluster, or set spark.authenticate and the secret. For a cluster without a secret, unset HEARTH_TOKEN.",
    );
  }
  if (settings.get('spark.io.encryption.enabled') && !security.grpcClient.connectTls) {
    options.terminal.warn(
      'The key of spark.io.encryption.enabled crosses the network in the clear. Set spark.authenticate=true.',
    );
  }
  const roster = new ExecutorRoster((input) => driver.apply(input));
  const server = await serveExecutors(options, security, roster);
  try {
    const backend = new ClusterBackend(options, { masters, security, roster, server });
    await backend.link.registered;
    return backend;
  } catch (error) {
    await server.close();
    throw error;
  }
}

interface Parts {
  masters: Address[];
  security: Security;
  roster: ExecutorRoster;
  server: DriverServer;
}

/** Executors that a master places on workers. */
class ClusterBackend implements Backend {
  readonly link: MasterLink;
  private readonly status: StatusReporter;
  private exclusions: Exclusions = { executorIds: [], hosts: [] };
  private removed = false;
  private finishing?: { finish: Finish; acknowledged(): void };

  constructor(
    private readonly options: BackendOptions,
    private readonly parts: Parts,
  ) {
    const { driver, settings, terminal } = options;
    const leaderless = settings.get('spark.hearth.driver.registrationTimeout');
    // The URL of a cluster-mode driver is known to be right, so its master is merely restarting.
    const onWorker = settings.isSet('spark.hearth.driverId');
    this.link = new MasterLink({
      ...parts,
      description: describeApplication(settings, parts.server.address),
      silenceMs: redialAfterMs(settings.get('spark.network.timeout')),
      patienceMs: { leaderless, unreachable: onWorker ? leaderless : UNREACHABLE_PATIENCE_MS },
      news: (news) => this.hear(news),
      lost: (cause) => terminal.warn(`Lost the master (${cause}). Tasks run on meanwhile.`),
    });
    this.status = new StatusReporter(driver.scheduler, this.link);
    driver.on('status', () => this.status.reportChanges());
    driver.on('master', (message) => {
      parts.roster.noteTold(message);
      this.link.send(message);
    });
    process.once('exit', (code) => this.finishWhileExiting(exited(code)));
  }

  get applicationId(): string {
    return this.parts.server.applicationId!;
  }

  totalCores(): number {
    return Math.max(this.parts.roster.cores, coresAtFullSize(this.options.settings));
  }

  /** The master goes first, or it would replace executors as they leave. */
  async stop(ending: Ending): Promise<void> {
    if (!this.removed) {
      const removal = new Promise<void>((acknowledged) => {
        this.finishing = { finish: finishOf(ending), acknowledged };
      });
      this.report();
      if (!(await within(FINISH_TIMEOUT_MS, removal))) this.options.terminal.warn(NOT_TOLD);
    }
    this.link.close();
    this.options.driver.dismissExecutors();
    await this.parts.server.close();
  }

  /** After `process.exit`. Once `stop` has run, the link has no leader. */
  private finishWhileExiting(ending: Ending): void {
    const { driver, settings, terminal } = this.options;
    const leader = this.link.leaderAddress;
    // A second signal asks for an end without any wait.
    if (!leader || this.finishing?.finish.killed) return;
    driver.stopScheduling();
    terminal.clearProgress();
    const told = sendLastWords({
      leader,
      settings: settings.entries(),
      messages: [
        { $case: 'register', value: this.link.registration },
        { $case: 'progress', value: progressOf(driver.scheduler) },
        { $case: 'finish', value: finishOf(ending) },
      ],
    });
    if (!told) terminal.warn(NOT_TOLD);
  }

  private hear(news: MasterNews): void {
    const { driver, terminal } = this.options;
    switch (news.$case) {
      case 'accepted':
        return this.attached(news.value);
      case 'executor':
        return this.parts.roster.update(news.value);
      case 'workerRemoved':
        return driver.apply({ kind: 'worker-removed', host: news.value.host });
      case 'exclusions':
        if (isDeepStrictEqual(news.value, this.exclusions)) return;
        this.exclusions = news.value;
        return driver.apply({ kind: 'exclusions', exclusions: news.value });
      case 'waiting':
        return terminal.showWait(news.value);
      case 'removed':
        return this.end(news.value);
    }
  }

  private attached({ applicationId, executors, masterUrl }: ApplicationAccepted): void {
    const { server, roster } = this.parts;
    const verb = server.applicationId ? 'is back with' : 'is registered with';
    this.options.terminal.info(`${applicationId} ${verb} ${masterUrl}`);
    server.applicationId = applicationId;
    for (const message of roster.resume(executors)) this.link.send(message);
    this.report();
  }

  private report(): void {
    this.status.reportAll();
    if (this.finishing && this.link.connected)
      this.link.send({ $case: 'finish', value: this.finishing.finish });
  }

  private end({ state, message }: ApplicationRemoved): void {
    this.removed = true;
    this.link.close();
    this.finishing?.acknowledged();
    const killed = state === ApplicationState.KILLED;
    const summary = `${this.applicationId} ${killed ? 'was killed' : 'was ended by the master'}`;
    const error = new UserError(message ? `${summary}: ${message}` : `${summary}.`);
    this.options.end(killed ? 'KILLED' : 'FAILED', error);
  }
}

function finishOf({ state, failure = '' }: Ending): Finish {
  return { failure: failure.slice(0, MAX_FAILURE_LENGTH), killed: state === 'KILLED' };
}

/** What dynamic allocation may grow to, so that a job which starts small is still split finely. */
function coresAtFullSize(settings: Settings): number {
  if (!settings.get('spark.dynamicAllocation.enabled')) return 0;
  const executors = settings.get('spark.dynamicAllocation.maxExecutors') ?? Infinity;
  const byExecutors = executors * (settings.get('spark.executor.cores') ?? 1);
  const cores = Math.min(byExecutors, settings.get('spark.cores.max') ?? Infinity);
  return cores <= MAX_EXPECTED_CORES ? cores : 0;
}
