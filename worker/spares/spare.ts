import { randomUUID } from 'node:crypto';
import { constants, ftruncateSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { formatProperties } from '../../common/config/properties.js';
import type { Settings } from '../../common/config/settings.js';
import { messageOf } from '../../common/errors.js';
import { packageRoot } from '../../common/package.js';
import type { ChildRecord } from '../../proto/gen/hearth/v1/worker_record.js';
import { Keeper } from '../children/keeper.js';
import { statusOf } from '../children/processes.js';
import { MS_PER_TICK } from '../children/usage.js';
import { openChildFile, removeFile, withDescriptor } from '../disk/child-files.js';
import { readIfPresent, unlessFailing } from '../disk/files.js';
import { JANINO } from '../launch/java-programs.js';
import type { Cgroup } from '../limits/cgroup.js';
import type { Limits } from '../limits/limits.js';
import { readLog } from '../logs/read-log.js';
import { rollingPolicy } from '../logs/rolling-policy.js';
import { classPathOf, commandOf, type Particulars, ROOM_BYTES, type Shape } from './shape.js';
import {
  createFolders,
  type Folders,
  foldersOf,
  moveFolders,
  removeFolders,
  type Roots,
} from './spare-folders.js';

export interface SpareContext extends Roots {
  state: { path: string; leasePath: string };
  settings: Settings;
  limits?: Limits;
}

/** The child that a spare is to become. */
export interface Heir extends Folders {
  preambleOf(command: string[]): string;
  /** Throws if it cannot. */
  putOnRecord(
    run: Pick<ChildRecord, 'keeper' | 'mark' | 'cgroupFolders' | 'stderrOffset' | 'rehearsalCpuMs'>,
  ): void;
}

const SOURCE_NAME = 'Spare.java';
/** Read at start, as an upgrade may replace the package under a running worker. */
const SOURCE = readFileSync(join(packageRoot, 'dist', SOURCE_NAME));
const REHEARSAL_TIMEOUT_MS = 5 * 60_000;
const HANDOVER_TIMEOUT_MS = 10_000;
/** For its shutdown hooks, which remove the native libraries that it has unpacked. */
const GRACE_MS = 500;
const MAX_SAID_LENGTH = 16 * 1024;
const MAX_CAUSE_LENGTH = 500;

/** One spare JVM under its keeper, until it is handed over or ends. See java/Spare.java. */
export class Spare {
  isReady = false;
  /** Resolves once its process has ended and its folders are gone, with what it gave as the cause. */
  readonly ended: Promise<string>;
  private readonly mark = randomUUID();
  private readonly folders: Folders;
  private keeper: Keeper | undefined;
  private cgroup: Cgroup | undefined;
  private said = '';
  private heard = (): void => {};
  private isDismissed = false;
  private isHandedOver = false;

  constructor(
    readonly shape: Shape,
    private readonly context: SpareContext,
    private readonly becameReady: () => void,
  ) {
    this.folders = foldersOf(this.mark, context);
    this.ended = this.run()
      .catch(messageOf)
      .finally(() => this.clearUp());
  }

  get pid(): number {
    return this.keeper?.childPid ?? 0;
  }

  residentMib(): number {
    const status = unlessFailing(() => readIfPresent(`/proc/${this.pid}/status`)) ?? '';
    return Math.ceil(Number(/^VmRSS:\s*(\d+)/m.exec(status)?.[1] ?? 0) / 1024);
  }

  reassure(): void {
    this.keeper?.reassure();
  }

  dismiss(): void {
    this.isDismissed = true;
    this.keeper?.channel?.end();
    this.keeper?.stop(GRACE_MS);
  }

  /** Throws only once the spare has ended, so that the child can start cold in the same folders. */
  async handOver(particulars: Particulars, heir: Heir): Promise<Keeper> {
    const keeper = this.keeper!;
    try {
      moveFolders(this.folders, heir);
      const command = commandOf(this.shape, particulars);
      // What the JVM said as it started belongs after the preamble. A roller keeps what it wrote.
      const { data, totalBytes } = await readLog(heir.folder, 'stderr', { maxBytes: ROOM_BYTES });
      const isRewritten = !keeper.rollsLogs && data.length === totalBytes;
      if (isRewritten) emptyLog(join(heir.folder, 'stderr'));
      const preamble = heir.preambleOf(command);
      heir.putOnRecord({
        keeper: keeper.identity,
        mark: this.mark,
        cgroupFolders: this.cgroup?.folders ?? [],
        stderrOffset: (isRewritten ? 0 : totalBytes) + Buffer.byteLength(preamble),
        rehearsalCpuMs: (statusOf(this.pid)?.cpuTicks ?? 0) * MS_PER_TICK,
      });
      const stderr = preamble + (isRewritten ? data.toString() : '');
      keeper.channel!.end(ordersOf(particulars, command, stderr));
      if (!(await this.says('taken', HANDOVER_TIMEOUT_MS))) throw new Error(this.complaint());
      this.isHandedOver = true;
      keeper.channel!.destroy();
      return keeper;
    } catch (error) {
      this.dismiss();
      await this.ended;
      unlessFailing(() => emptyLog(join(heir.folder, 'stderr')));
      // The meter would take the spare's end for the child's.
      unlessFailing(() => removeFile(join(heir.stateFolder, 'times')));
      throw error;
    }
  }

  private async run(): Promise<string> {
    const keeper = (this.keeper = await this.start());
    keeper
      .channel!.on('error', () => {})
      .on('data', (chunk: Buffer) => {
        this.said = (this.said + chunk.toString()).slice(0, MAX_SAID_LENGTH);
        this.heard();
      });
    if (!this.isDismissed) this.isReady = await this.says('ready', REHEARSAL_TIMEOUT_MS);
    if (this.isReady) this.becameReady();
    else this.dismiss();
    const end = await keeper.ended;
    // Its folders are about to be removed, and a child's files must not be moved into them.
    this.isReady = false;
    if (this.isHandedOver || /^error /m.test(this.said)) return this.complaint();
    const { data } = await readLog(this.folders.folder, 'stderr', { maxBytes: MAX_SAID_LENGTH });
    const line = /^.*(Error|Exception).*$/m.exec(data.toString())?.[0] ?? '';
    const how = end.type === 'exited' ? `it exited with ${end.code}. ${line}` : end.cause;
    return how.trim().slice(0, MAX_CAUSE_LENGTH);
  }

  private start(): Promise<Keeper> {
    const { shape, folders, mark } = this;
    const { settings, state, limits } = this.context;
    createFolders(folders, { [SOURCE_NAME]: SOURCE, stdout: '', stderr: '' }, shape.account);
    this.cgroup = shape.size && limits?.create(`spare-${mark}`, shape.size);
    const room = ' '.repeat(ROOM_BYTES);
    const program = [JANINO, SOURCE_NAME, 'hearth.Spare', SOURCE_NAME, classPathOf(shape), room];
    const late = ['PWD', ...shape.lateVariables].map((name) => [name, room] as const);
    const run = {
      command: [...shape.jvm, ...program],
      environment: { ...shape.environment, ...Object.fromEntries(late) },
      folder: folders.folder,
      account: shape.account,
      cgroupFolders: this.cgroup?.folders,
      hasChannel: true,
    };
    const options = {
      ...folders,
      mark,
      leasePath: state.leasePath,
      orphanTimeoutMs: settings.get('spark.hearth.worker.orphanTimeout'),
      rolling: rollingPolicy(settings),
    };
    // It needs no record, as it ends with this worker.
    return Keeper.start(run, options, () => {});
  }

  /** False if it says "error" first, ends, or takes too long. */
  private async says(word: string, timeoutMs: number): Promise<boolean> {
    const done = new AbortController();
    const answer = new RegExp(`^(${word}|error .*)\n`, 'm');
    const answered = new Promise<void>((resolve) => {
      this.heard = () => answer.test(this.said) && resolve();
      this.heard();
    });
    const late = delay(timeoutMs, undefined, { signal: done.signal, ref: false }).then(
      () => (this.said += `\nerror it was not ${word} within ${timeoutMs / 1000} s\n`),
      () => {},
    );
    await Promise.race([answered, late, this.keeper!.ended]);
    done.abort();
    return answer.exec(this.said)?.[1] === word;
  }

  private complaint(): string {
    return /^error (.*)/m.exec(this.said)?.[1]!.slice(0, MAX_CAUSE_LENGTH) ?? 'it has ended';
  }

  private async clearUp(): Promise<void> {
    const { log } = this.context;
    this.keeper?.channel?.destroy();
    if (!this.isHandedOver) {
      await this.cgroup
        ?.remove()
        .catch((error: unknown) => log.warn(`a spare's cgroup stays: ${messageOf(error)}`));
    }
    await removeFolders(this.folders, log);
  }
}

function ordersOf({ variables }: Particulars, command: string[], stderr: string): string {
  const named = Object.entries(variables).map(
    ([name, value]) => [`variable.${name}`, value] as const,
  );
  const orders = {
    ...Object.fromEntries(named),
    command: command.join('\0'),
    stderr,
  };
  // Last, so that a spare never acts on half of its orders.
  return `${formatProperties(orders)}\ncomplete=yes\n`;
}

function emptyLog(path: string): void {
  withDescriptor(openChildFile(path, constants.O_WRONLY), (log) => ftruncateSync(log));
}
