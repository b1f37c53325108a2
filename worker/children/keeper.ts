import { type ChildProcess, type ChildProcessByStdio, spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Duplex, Readable, Writable } from 'node:stream';
import { setTimeout as delay } from 'node:timers/promises';
import { isPresent } from '../../common/is-present.js';
import type { ProcessIdentity } from '../../proto/gen/hearth/v1/worker_record.js';
import { accountOf, openToAppend } from '../disk/child-files.js';
import { findProgram, readIfPresent, unlessFailing } from '../disk/files.js';
import { inheritedEnvironment } from '../launch/environment.js';
import { STREAMS } from '../logs/rolled-files.js';
import {
  commandScripts,
  type KeeperOptions,
  keeperScript,
  MARK_VARIABLE,
  type Run,
} from './keeper-script.js';
import { identityOf, isRunning, killMarked, signalIfAlive, statusOf } from './processes.js';

export type RunEnd = { type: 'exited'; code: number } | { type: 'lost'; cause: string };

export type { Run };

export interface Watch extends Pick<KeeperOptions, 'stateFolder' | 'mark'> {
  /** The child's working folder, whose owner is its account. */
  folder?: string;
  /** Called when a look first fails. */
  cannotLook?(error: unknown): void;
}

const RUN_FILES = ['pid', 'exit', 'orphaned', 'stdout', 'stderr'];
const POLL_MS = 250;
const KILLED_EXIT_CODE = 137;
/** What a keeper gets to finish in, once its child has been sent SIGKILL. */
const KEEPER_GRACE_MS = 20_000;
const PRCTL_SYSCALLS: Partial<Record<string, number>> = { x64: 157, arm64: 167 };
const PR_SET_CHILD_SUBREAPER = 36;

/**
 * The worker's handle on one run of a child, whether this worker started it or an earlier one.
 * Where it cannot look, it waits and looks again: no failed read ends a run.
 */
export class Keeper {
  readonly ended: Promise<RunEnd>;
  private hasEnded = false;
  private isStopping = false;
  private isTroubled = false;
  private hasRoller: boolean | undefined;

  private constructor(
    readonly identity: ProcessIdentity,
    private readonly watch: Watch,
    private knownChildPid: number,
    private readonly own?: ChildProcess,
  ) {
    this.ended = this.awaitEnd().finally(() => (this.hasEnded = true));
  }

  /** The child starts only after `putOnRecord` has returned, so none can run unrecorded. */
  static async start(
    run: Run,
    options: KeeperOptions & Watch,
    putOnRecord: (identity: ProcessIdentity) => void,
  ): Promise<Keeper> {
    const own = spawnKeeper(run, options);
    await once(own, 'spawn');
    own.stdin.on('error', () => {});
    own.stdout.on('error', () => {});
    try {
      const identity = identityOf(own.pid!);
      if (!identity) throw Object.assign(new Error('its keeper ended at once'), { code: 'EIO' });
      putOnRecord(identity);
      const keeper = new Keeper(identity, options, 0, own);
      own.stdin.write('\n');
      const told = new Promise<number>((resolve) =>
        own.stdout.once('data', (pid: Buffer) => resolve(Number(pid.toString()) || 0)),
      );
      keeper.knownChildPid = await Promise.race([told, keeper.ended.then(() => 0)]);
      return keeper;
    } finally {
      own.stdin.destroy();
      own.stdout.destroy();
    }
  }

  static adopt(identity: ProcessIdentity, watch: Watch, childPid = 0): Keeper {
    return new Keeper(identity, watch, childPid);
  }

  /** See Run.hasChannel. */
  get channel(): Duplex | undefined {
    return (this.own?.stdio.at(5) ?? undefined) as Duplex | undefined;
  }

  /** 0 while it is not known. */
  get childPid(): number {
    return (this.knownChildPid ||= Number(unlessFailing(() => this.read('pid')) ?? 0));
  }

  /** Whether a process of its own rolls the child's logs. Undefined while that is not known. */
  get rollsLogs(): boolean | undefined {
    const pipe = join(this.watch.stateFolder, 'stdout');
    return (this.hasRoller ??= unlessFailing(() => isPresent(pipe)));
  }

  /** Tells the keeper that its worker lives. The signal harms no process that gets it by mistake. */
  reassure(): void {
    if (this.identity.pid > 1) signalIfAlive(-this.identity.pid, 'SIGCONT');
  }

  /** SIGTERM after the notice, and SIGKILL after the grace period. */
  stop(graceMs: number, noticeMs = 0): void {
    this.isStopping = true;
    void this.escalate(graceMs, noticeMs);
  }

  private async escalate(graceMs: number, noticeMs: number): Promise<void> {
    const ended = new AbortController();
    void this.ended.then(() => ended.abort());
    const wait = (ms: number): Promise<void> =>
      delay(ms, undefined, { signal: ended.signal }).catch(() => {});
    if (noticeMs > 0) await wait(noticeMs);
    // A frozen child would sit out the whole grace period.
    await this.patiently(() => this.signalChild('SIGTERM', 'SIGCONT'));
    await wait(graceMs);
    await this.patiently(() => this.signalChild('SIGKILL'));
    await wait(KEEPER_GRACE_MS);
    await this.patiently(() => this.isAlive() && signalIfAlive(-this.identity.pid, 'SIGKILL'));
  }

  /** Only while the pid is a child of the very keeper on record, so never a reused one. */
  private signalChild(...signals: NodeJS.Signals[]): void {
    if (!this.isAlive()) return;
    const pid = (this.knownChildPid ||= Number(this.read('pid') ?? 0));
    if (pid <= 1 || statusOf(pid)?.parentPid !== this.identity.pid) return;
    for (const signal of signals) signalIfAlive(pid, signal);
  }

  private isAlive(): boolean {
    if (this.own) return this.own.exitCode === null && this.own.signalCode === null;
    return !this.hasEnded && isRunning(this.identity);
  }

  private async awaitEnd(): Promise<RunEnd> {
    const { own } = this;
    if (own) await new Promise((resolve) => own.once('exit', resolve));
    else while (await this.patiently(() => this.isAlive())) await delay(POLL_MS);

    const { code, wasOrphaned } = await this.patiently(() => this.readEnd());
    if (code === undefined) await this.endDescendants();
    if (wasOrphaned) {
      const cause = 'Its worker was away for longer than spark.hearth.worker.orphanTimeout.';
      return { type: 'lost', cause };
    }
    if (code !== undefined || own) return { type: 'exited', code: code ?? KILLED_EXIT_CODE };
    return { type: 'lost', cause: 'Its host restarted, or it was killed along with its worker.' };
  }

  /** Throws if the files cannot be read, unless their text no longer decides anything. */
  private readEnd(): { code: number | undefined; wasOrphaned: boolean } {
    const ownCode = this.own?.exitCode ?? undefined;
    try {
      const written = this.read('exit');
      const wasOrphaned = isPresent(join(this.watch.stateFolder, 'orphaned'));
      return { code: written === undefined ? ownCode : Number(written), wasOrphaned };
    } catch (error) {
      if (!this.own && !this.isStopping) throw error;
      return { code: ownCode, wasOrphaned: false };
    }
  }

  /** For a keeper that was killed before it could do so. */
  private async endDescendants(): Promise<void> {
    // Its helpers are still in its group. Only a keeper that ended just now has an unused pid.
    if (this.own) signalIfAlive(-this.identity.pid, 'SIGTERM');
    const variable = `${MARK_VARIABLE}=${this.watch.mark}`;
    const account = unlessFailing(() => accountOf(this.watch.folder ?? ''));
    for (let waitedMs = 0; waitedMs < KEEPER_GRACE_MS; waitedMs += POLL_MS) {
      if (!(await this.patiently(() => killMarked(variable, account)))) return;
      await delay(POLL_MS);
    }
  }

  private async patiently<T>(look: () => T): Promise<T> {
    for (;;) {
      try {
        const seen = look();
        this.isTroubled = false;
        return seen;
      } catch (error) {
        if (!this.isTroubled) this.watch.cannotLook?.(error);
        this.isTroubled = true;
      }
      await delay(POLL_MS);
    }
  }

  private read(name: string): string | undefined {
    return readIfPresent(join(this.watch.stateFolder, name))?.trim() || undefined;
  }
}

function spawnKeeper(
  run: Run,
  options: KeeperOptions,
): ChildProcessByStdio<Writable, Readable, null> {
  const [program, ...words] = [...asSubreaper(), '/bin/sh', writeScripts(run, options)];
  const logs: number[] = [];
  try {
    for (const stream of run.account ? STREAMS : [])
      logs.push(openToAppend(join(run.folder, stream)));
    return spawn(program, words, {
      cwd: run.account ? options.stateFolder : run.folder,
      env: inheritedEnvironment(),
      detached: true,
      // The logs are descriptors 6 and 7.
      stdio: [
        'pipe',
        'pipe',
        'ignore',
        'ignore',
        'ignore',
        run.hasChannel ? 'pipe' : 'ignore',
        ...logs,
      ],
    }) as ChildProcessByStdio<Writable, Readable, null>;
  } finally {
    for (const log of logs) closeSync(log);
  }
}

/** Returns the keeper's path. */
function writeScripts(run: Run, options: KeeperOptions): string {
  const pathOf = (name: string): string => join(options.stateFolder, name);
  for (const name of RUN_FILES) rmSync(pathOf(name), { force: true });
  // Written now, so that they have their blocks when the disk is full.
  for (const name of ['pid', 'exit']) writeFileSync(pathOf(name), '\n');
  // The keeper's shell would drop or overwrite these on their way through it.
  const fragile = Object.entries(inheritedEnvironment()).filter(([name]) =>
    /[^A-Z0-9_]/.test(name),
  );
  const environment = {
    ...Object.fromEntries(fragile),
    ...run.environment,
    [MARK_VARIABLE]: options.mark,
  };
  const scripts = commandScripts({ ...run, environment }, options.stateFolder);
  for (const [name, text] of Object.entries(scripts))
    writeFileSync(pathOf(name), text, { mode: 0o600 });
  writeFileSync(pathOf('keeper'), keeperScript(options, run));
  return pathOf('keeper');
}

/**
 * A subreaper inherits its orphaned descendants, even those that left its session and cleared their
 * environment. The attribute survives exec, and Perl is the lightest common way to set it.
 */
function asSubreaper(): string[] {
  const prctl = process.platform === 'linux' ? PRCTL_SYSCALLS[process.arch] : undefined;
  const perl = prctl && findProgram('perl', process.env.PATH);
  const call = `syscall(${prctl}, ${PR_SET_CHILD_SUBREAPER}, 1, 0, 0, 0)`;
  return perl ? [perl, '-e', `exec @ARGV, ${call} == 0 ? 'subreaper' : ''`] : [];
}
