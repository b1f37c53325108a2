import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { messageOf, UserError } from '../../common/errors.js';
import { plural } from '../../common/format.js';
import { makeFolder } from '../../common/make-folder.js';
import { type Address, formatAddress, parseMasterUrl } from '../../common/net/address.js';
import { RpcConnection } from '../../common/rpc/client.js';
import { isUnimplemented } from '../../common/rpc/status.js';
import { type ChildReport, type ChildSpec, ProblemKind } from '../../proto/gen/hearth/v1/child.js';
import { HistoryServiceDefinition, Shipment } from '../../proto/gen/hearth/v1/history_store.js';
import type { ChildContext } from '../children/child.js';
import { childName, isExecutor } from '../core/child-id.js';
import { namesIn, unlessFailing } from '../disk/files.js';
import { childFolder, isUsableId } from '../disk/work-dir.js';
import { FORMAT_VERSION, readRecord, writeRecord } from '../state/record-file.js';
import { readTail } from './log-tail.js';

export type ShipperContext = Pick<
  ChildContext,
  | 'state'
  | 'workDir'
  | 'workerId'
  | 'hosts'
  | 'security'
  | 'redactor'
  | 'log'
  | 'leaderAddress'
  | 'masterUrl'
>;

const MAX_WAITING = 10_000;
const FIRST_PAUSE_MS = 250;
const MAX_PAUSE_MS = 5000;
const CALL_TIMEOUT_MS = 15_000;
/** How long a leaving worker waits for a master to take anything, and for it to take everything. */
const LEAVING_PATIENCE_MS = 10_000;
const MAX_LEAVING_MS = 45_000;

/**
 * Sends the end of each ended child's logs to the leader, and keeps a note of it on disk until that
 * has them. It has a connection of its own, so that no heartbeat waits behind a log.
 */
export class LogShipper {
  /** By the name of its note, and without its logs. */
  private readonly waiting = new Map<string, Shipment>();
  private connection: RpcConnection | undefined;
  private isRunning = false;
  private phase: 'serving' | 'leaving' | 'stopped' = 'serving';
  private failures = 0;
  private shippedAtMs = 0;

  constructor(
    private readonly folder: string,
    private readonly context: ShipperContext,
  ) {
    for (const name of namesIn(folder).filter((each) => each.endsWith('.pb'))) {
      const shipment = readRecord(join(folder, name), Shipment, context.log);
      if (shipment?.report?.id && shipment.ticket) this.waiting.set(name, shipment);
      else this.forget(name);
    }
    void this.run();
  }

  add(spec: ChildSpec, report: ChildReport, endedAtMs: number): void {
    const { id, history: ticket, name, user, owner } = spec;
    // A driver that could not start may yet run elsewhere, under the same id.
    const mayMove = !isExecutor(id!) && report.problem?.kind === ProblemKind.WORKER_BROKEN;
    if (mayMove || !isUsableId(id!.ownerId)) return;
    const { workerId, hosts, log } = this.context;
    const facts = {
      ticket,
      report,
      name,
      user,
      owner,
      workerId,
      host: hosts.advertised,
      endedAtMs,
    };
    const shipment = Shipment.create({ formatVersion: FORMAT_VERSION, ...facts });
    const note = `${id!.ownerId}~${id!.executorId ?? 'driver'}.pb`;
    if (this.waiting.size >= MAX_WAITING)
      return log.warn(`not shipping the logs of ${childName(id!)}, as ${MAX_WAITING} others wait`);
    this.waiting.set(note, shipment);
    // A disk that is full can still be read, so the logs go even without a note.
    unlessFailing(() => {
      makeFolder(this.folder, 0o700);
      writeRecord(join(this.folder, note), Shipment, shipment);
    });
    void this.run();
  }

  async stop(isLeaving: boolean): Promise<void> {
    const beganAtMs = (this.shippedAtMs = performance.now());
    const hasTime = (nowMs: number): boolean =>
      nowMs - this.shippedAtMs < LEAVING_PATIENCE_MS && nowMs - beganAtMs < MAX_LEAVING_MS;
    this.phase = 'leaving';
    while (isLeaving && this.waiting.size > 0 && hasTime(performance.now())) await delay(20);
    this.phase = 'stopped';
    this.connection?.abort();
    if (isLeaving && this.waiting.size > 0)
      this.context.log.warn(
        `no master took the logs of ${plural(this.waiting.size, 'ended run')}; they stay in ${this.context.workDir}, and are shipped when this worker starts again`,
      );
  }

  private async run(): Promise<void> {
    if (this.isRunning) return;
    this.isRunning = true;
    for (const [note, shipment] of this.waiting) {
      if (this.phase === 'stopped') return;
      const isDone = await this.ship(shipment);
      if (this.waiting.get(note) === shipment && isDone) this.forget(note);
      else this.sendToBack(note);
      if (!isDone) await this.pause();
    }
    this.connection?.close();
    this.connection = undefined;
    this.isRunning = false;
  }

  /** False if it is worth another try. */
  private async ship(shipment: Shipment): Promise<boolean> {
    const { workDir, redactor, log } = this.context;
    const id = shipment.report!.id!;
    const leader = this.context.leaderAddress();
    // A worker that has left follows no leader, so it asks each master in turn.
    if (!leader && this.phase === 'serving') return false;
    const masters = parseMasterUrl(this.context.masterUrl());
    const [folder, maxBytes] = [childFolder(workDir, id), shipment.ticket!.logTailBytes];
    const stdout = await readTail(folder, 'stdout', maxBytes, redactor);
    const stderr = await readTail(folder, 'stderr', maxBytes, redactor);
    const timeoutMs = leader || masters.length === 1 ? CALL_TIMEOUT_MS : LEAVING_PATIENCE_MS / 3;
    try {
      await this.connectTo(leader ?? masters[this.failures % masters.length]!)
        .service(HistoryServiceDefinition)
        .shipLogs({ ...shipment, stdout, stderr }, { timeoutMs });
      this.shippedAtMs = performance.now();
      if (leader) this.failures = 0;
      return true;
    } catch (error) {
      this.connection?.abort();
      this.connection = undefined;
      const isFinal = leader !== undefined && isRefusal(error);
      if (isFinal || this.failures === 0)
        log.warn(
          `${isFinal ? 'gave up' : 'will try again'} to ship the logs of ${childName(id)}: ${messageOf(error)}`,
        );
      if (!isFinal) this.failures++;
      return isFinal;
    }
  }

  private connectTo(address: Address): RpcConnection {
    const { connection } = this;
    if (connection && formatAddress(connection.address) === formatAddress(address))
      return connection;
    connection?.close();
    return (this.connection = new RpcConnection(address, this.context.security));
  }

  /** Cut short once the worker begins to leave. */
  private async pause(): Promise<void> {
    let leftMs = Math.min(MAX_PAUSE_MS, FIRST_PAUSE_MS * 2 ** this.failures);
    do await delay(FIRST_PAUSE_MS, undefined, { ref: false });
    while ((leftMs -= FIRST_PAUSE_MS) > 0 && this.phase === 'serving');
  }

  /** The loop over `waiting` then meets it again. */
  private sendToBack(note: string): void {
    const shipment = this.waiting.get(note)!;
    this.waiting.delete(note);
    this.waiting.set(note, shipment);
  }

  private forget(note: string): void {
    this.waiting.delete(note);
    unlessFailing(() => rmSync(join(this.folder, note), { force: true }));
  }
}

/** The leader finds fault with it, or keeps no history. */
function isRefusal(error: unknown): boolean {
  if (!(error instanceof UserError)) return false;
  return error.kind === 'invalid' || error.kind === 'too-large' || isUnimplemented(error);
}
