import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { SPARK_NOTICE_MS } from '../../common/dismissal.js';
import { codeOf, messageOf, UserError } from '../../common/errors.js';
import {
  type ChildId,
  type ChildReport,
  type ChildSpec,
  ChildState,
  ProblemKind,
} from '../../proto/gen/hearth/v1/child.js';
import type { ChildRecord } from '../../proto/gen/hearth/v1/worker_record.js';
import type { Account } from '../accounts/account.js';
import { PRIVATE_FOLDER } from '../accounts/plan-as-account.js';
import { childName, isExecutor } from '../core/child-id.js';
import { mayRestart, restartDelayMs } from '../core/supervision.js';
import { accountOf, openToAppend, withDescriptor } from '../disk/child-files.js';
import { removeTree, unlessFailing } from '../disk/files.js';
import { markUsers } from '../disk/users-mark.js';
import { childFolder, createChildFolder, isUsableId } from '../disk/work-dir.js';
import type { HostShuffleService } from '../host-shuffle-service.js';
import { fetchArtifacts } from '../launch/artifacts.js';
import { userKeyOf } from '../launch/child-secret.js';
import type { LaunchContext, LaunchPlan } from '../launch/launch-context.js';
import { brokenWorker, problemOf } from '../launch/launch-error.js';
import { planLaunch } from '../launch/plan-launch.js';
import { Confinement, type LimitsContext } from '../limits/confinement.js';
import { readLog } from '../logs/read-log.js';
import { rollingPolicy } from '../logs/rolling-policy.js';
import type { Spares } from '../spares/spares.js';
import type { StateFolder } from '../state/state-folder.js';
import type { Unsaved } from '../state/unsaved.js';
import { reachedDriver } from './arrival.js';
import { missingService, type StartingExecutor, watchStartUp } from './diagnosis.js';
import { gatherEvidence, tailOf, type Witnesses } from './evidence.js';
import { type ExitCause, explainExit } from './exit-cause.js';
import { Keeper, type RunEnd, type Watch } from './keeper.js';

export interface ChildContext extends LaunchContext, LimitsContext, Witnesses {
  workDir: string;
  state: StateFolder;
  shuffleService: HostShuffleService;
  unsaved: Unsaved;
  spares?: Spares;
}

const EXECUTOR_GRACE_MS = 10_000;

/** One executor or driver, from its launch or adoption to its end, with its record kept current. */
export class Child {
  private keeper: Keeper | undefined;
  /** The size of stdout when this worker began the current run. */
  private stdoutOffset = 0;
  /** Aborted once the child is told to stop, or has ended. */
  private readonly finishing = new AbortController();
  private readonly confinement: Confinement;

  constructor(
    private readonly record: ChildRecord,
    private readonly context: ChildContext,
    private readonly changed: (report: ChildReport) => void,
  ) {
    this.confinement = new Confinement(record, context);
  }

  get spec(): ChildSpec {
    return this.record.spec!;
  }

  get report(): ChildReport {
    return this.record.report!;
  }

  /** Of its latest run that has ended, if that had a cgroup. */
  get exactCpuMs(): number | undefined {
    return this.confinement.usage?.cpuMs;
  }

  get keeperPid(): number | undefined {
    return this.keeper?.identity.pid;
  }

  /** Its working folder, while it runs and writes straight to its logs there. */
  get unrolledFolder(): string | undefined {
    return this.keeper?.rollsLogs === false ? this.folder : undefined;
  }

  private get id(): ChildId {
    return this.spec.id!;
  }

  private get folder(): string {
    return childFolder(this.context.workDir, this.id);
  }

  private get isStopping(): boolean {
    return this.record.stoppingAs !== ChildState.UNSPECIFIED;
  }

  /** Resolves with the last report, which is on record but not passed to `changed`. */
  async run(): Promise<ChildReport> {
    const ending = await this.supervise().then(
      (end) => this.describeEnd(end),
      (error: unknown) => this.describeFailure(error),
    );
    this.finishing.abort();
    await this.confinement.close();
    if (unlessFailing(() => accountOf(this.folder)))
      await removeTree(join(this.folder, PRIVATE_FOLDER), this.context.log);
    this.record.report = { ...this.report, ...ending };
    this.save();
    return this.report;
  }

  stop(as: ChildState): void {
    if (this.finishing.signal.aborted) return;
    this.record.stoppingAs = as;
    this.finishing.abort();
    this.save();
    this.stopKeeper();
  }

  reassure(): void {
    this.keeper?.reassure();
  }

  private async supervise(): Promise<RunEnd> {
    const { record } = this;
    const { signal } = this.finishing;
    if (this.isStopping) this.finishing.abort();
    for (;;) {
      this.keeper = record.keeper
        ? Keeper.adopt(record.keeper, this.watch(), this.report.pid)
        : await this.launch(signal);
      if (this.isStopping) this.stopKeeper();
      const startedAtMs = this.report.startedAtMs || Date.now();
      this.update({ state: ChildState.RUNNING, pid: this.keeper.childPid, startedAtMs });
      if (isExecutor(this.id)) void this.diagnose(signal);

      const end = await this.confinement.awaitEnd(this.keeper);
      this.keeper = record.keeper = undefined;
      if (
        !mayRestart(this.spec, this.report.restarts) ||
        this.isStopping ||
        end.type === 'lost' ||
        end.code === 0
      )
        return end;
      record.restartDelayMs = restartDelayMs(
        record.restartDelayMs,
        Date.now() - record.runStartedAtMs,
      );
      const { message, stderrExcerpt } = await this.explain(end.code);
      this.log(
        `exited with ${end.code}; starting it again in ${record.restartDelayMs} ms. ${message}`.trim(),
      );
      this.update({ pid: 0, restarts: this.report.restarts + 1, stderrExcerpt });
      await delay(record.restartDelayMs, undefined, { signal });
    }
  }

  private watch(): Watch {
    return {
      stateFolder: this.context.state.childFolder(this.id),
      mark: this.record.mark,
      folder: this.folder,
      cannotLook: (error) =>
        this.log(`cannot be checked on, and counts as running until it can: ${messageOf(error)}`),
    };
  }

  private async launch(signal: AbortSignal): Promise<Keeper> {
    const { context, record, folder } = this;
    const spec = this.confinement.specToLaunch();
    const { state, settings } = context;
    const account = context.accounts && (await context.accounts.accountFor(spec));
    const privateFolder = account ? join(folder, PRIVATE_FOLDER) : state.childFolder(this.id);
    signal.throwIfAborted();
    this.createFolders(account);
    const prepare = async (errandCgroups?: string[]): Promise<LaunchPlan> => {
      const site = { spec, folder, privateFolder, account, errandCgroups };
      if (this.report.restarts === 0)
        await fetchArtifacts(spec.launch?.artifacts ?? [], site, context, signal);
      return planLaunch(site, context, signal);
    };
    const plan = await (account ? this.confinement.holdErrands(prepare) : prepare());
    const putOnRecord = (run: Partial<ChildRecord>): void => {
      Object.assign(record, run, { runStartedAtMs: Date.now() });
      state.writeChild(record);
    };
    const spare = await context.spares?.take({
      spec: this.spec,
      plan,
      account,
      folder,
      putOnRecord,
      stateFolder: state.childFolder(this.id),
      preambleOf: (command) => this.preambleOf(command),
    });
    if (spare) return spare;
    await this.writePreamble(plan.command);
    signal.throwIfAborted();
    const options = {
      ...this.watch(),
      leasePath: state.leasePath,
      orphanTimeoutMs: settings.get('spark.hearth.worker.orphanTimeout'),
      rolling: rollingPolicy(settings),
    };
    const cgroupFolders = this.confinement.open();
    return Keeper.start({ ...plan, folder, account, cgroupFolders }, options, (keeper) =>
      putOnRecord({ keeper, rehearsalCpuMs: 0 }),
    );
  }

  private createFolders(account: Account | undefined): void {
    const { state, unsaved, workDir } = this.context;
    try {
      unsaved.discard(recordOf(this.id));
      state.writeChild(this.record);
      if (userKeyOf(this.spec)) markUsers(workDir);
      createChildFolder(workDir, this.id, account);
    } catch (error) {
      if (error instanceof UserError && account) throw error;
      if (codeOf(error) === 'EEXIST')
        throw new UserError(
          `A file lies where ${this.folder} should be. Remove it, or use another id.`,
        );
      throw brokenWorker(
        `Cannot write in the work dir ${workDir}: ${messageOf(error)}. Check its disk and permissions.`,
      );
    }
  }

  private preambleOf(command: string[]): string {
    const isSparks = this.spec.launch?.kind?.$case === 'sparkExecutor';
    const title = isSparks ? 'Spark Executor Command' : 'Launch Command';
    const words = this.context.redactor.command(command).map((word) => `"${word}"`);
    return `${title}: ${words.join(' ')}\n${'='.repeat(40)}\n\n`;
  }

  private async writePreamble(command: string[]): Promise<void> {
    const append = (stream: string, text: string): void =>
      withDescriptor(openToAppend(join(this.folder, stream)), (log) => appendFileSync(log, text));
    append('stdout', '');
    append('stderr', this.preambleOf(command));
    this.record.stderrOffset = (await readLog(this.folder, 'stderr', { maxBytes: 0 })).totalBytes;
    this.stdoutOffset = (await readLog(this.folder, 'stdout', { maxBytes: 0 })).totalBytes;
  }

  private stopKeeper(): void {
    const driverGraceMs = this.context.settings.get('spark.worker.driverTerminateTimeout');
    const needsNotice =
      this.spec.launch?.kind?.$case === 'sparkExecutor' &&
      this.record.stoppingAs === ChildState.LOST;
    const graceMs = isExecutor(this.id) ? EXECUTOR_GRACE_MS : driverGraceMs;
    this.keeper?.stop(graceMs, needsNotice ? SPARK_NOTICE_MS : 0);
  }

  private diagnose(signal: AbortSignal): Promise<void> {
    return watchStartUp(this.asStartingExecutor(), signal, (problem) => {
      if (problem?.message !== this.report.problem?.message) this.update({ problem });
    });
  }

  private asStartingExecutor(): StartingExecutor {
    return {
      launch: this.spec.launch!,
      host: this.context.hosts.advertised,
      shuffleService: this.context.shuffleService,
      hasUsersSecret: userKeyOf(this.spec) !== undefined,
      readStderr: () => tailOf(this.folder, 'stderr', this.record.stderrOffset),
    };
  }

  private async describeEnd(end: RunEnd): Promise<Partial<ChildReport>> {
    const exitCode = end.type === 'exited' ? end.code : undefined;
    const clean = { exitCode, problem: undefined, stderrExcerpt: '' };
    // The limit is the reason even if the failure that it caused has got the child stopped.
    if (this.isStopping && !this.confinement.usage?.hitMemoryLimit)
      return { ...clean, state: this.record.stoppingAs };
    if (end.type === 'lost') {
      const problem = { kind: ProblemKind.UNSPECIFIED, message: end.cause };
      return { ...clean, state: ChildState.LOST, problem };
    }
    const arrived = await this.reachedDriver(end.code);
    if (end.code === 0) return { ...clean, state: ChildState.EXITED, reachedDriver: arrived };
    const { message, stderrExcerpt, outOfMemory } = await this.explain(end.code);
    const atStartUp = outOfMemory
      ? undefined
      : (this.report.problem ?? (await missingService(this.asStartingExecutor())));
    const problem = atStartUp ?? (message ? { kind: ProblemKind.UNSPECIFIED, message } : undefined);
    return {
      state: ChildState.EXITED,
      exitCode,
      problem,
      stderrExcerpt,
      outOfMemory,
      reachedDriver: arrived,
    };
  }

  private async reachedDriver(code: number): Promise<boolean | undefined> {
    const { spec, folder, record } = this;
    if (spec.launch?.kind?.$case !== 'sparkExecutor') return undefined;
    const stderr = await tailOf(folder, 'stderr', record.stderrOffset);
    const stdout = await tailOf(folder, 'stdout', 0);
    const scratchFolders = this.context.scratch.foldersOf(this.id);
    return reachedDriver(scratchFolders, record.runStartedAtMs, {
      code,
      output: `${stderr}\n${stdout}`,
    });
  }

  private async describeFailure(error: unknown): Promise<Partial<ChildReport>> {
    if (this.isStopping) return { state: this.record.stoppingAs };
    const { kind, message } = problemOf(error, {
      workDir: this.context.workDir,
      noSpace: await this.context.checkSpace(),
    });
    const problem = { kind, message: this.context.redactor.text(message) };
    return { state: ChildState.LAUNCH_FAILED, problem };
  }

  private async explain(code: number): Promise<ExitCause> {
    const { spec, folder, report, record } = this;
    const offsets = { stdout: this.stdoutOffset, stderr: record.stderrOffset };
    const run = { spec, folder, pid: report.pid, code, offsets, cgroup: this.confinement.usage };
    return explainExit(await gatherEvidence(run, this.context));
  }

  private update(changes: Partial<ChildReport>): void {
    this.record.report = { ...this.report, ...changes };
    this.save();
    this.changed(this.report);
  }

  /** A disk that fails under a running child must not keep the master from hearing of it. */
  private save(): void {
    const { state, unsaved } = this.context;
    if (isUsableId(this.id.ownerId))
      unsaved.attempt(recordOf(this.id), () => state.writeChild(this.record));
  }

  private log(what: string): void {
    this.context.log.warn(`${childName(this.id)} ${what}`);
  }
}

export function recordOf(id: ChildId): string {
  return `the record of ${childName(id)}`;
}
