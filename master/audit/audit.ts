import { homedir } from 'node:os';
import { join } from 'node:path';
import { localPath } from '../../common/config/local-path.js';
import { maskUrlPasswords, REDACTED } from '../../common/config/redaction.js';
import type { Settings } from '../../common/config/settings.js';
import { messageOf, UserError } from '../../common/errors.js';
import type { Logger } from '../../common/log.js';
import { counter, type Metric } from '../../common/metrics.js';
import type { Caller } from '../../common/security/caller.js';
import type { Actor, TurnedAway } from '../../common/security/turned-away.js';
import { maskUserSecrets } from '../../common/security/user-secret.js';
import { type AuditPage, type AuditQuery, AuditRecord } from '../../proto/gen/hearth/v1/audit.js';
import { AuditFile } from './audit-file.js';

export interface Deed {
  action: string;
  target?: string;
  detail?: string;
}

export const MAX_QUERY_RECORDS = 10_000;
const MAX_FIELD_LENGTH = 300;
const MAX_REFUSALS_PER_SECOND = 100;

/** Records who did what on this master, and who was refused. Without authentication it does nothing. */
export class Audit {
  /** Refusals have a file of their own, so that a stranger cannot push out what was done. */
  private readonly files: { done: AuditFile; refused: AuditFile } | undefined;
  /** A refusal passes several layers on its way out, and the first one knows most. */
  private readonly recorded = new WeakSet<object>();
  private refusalsThisSecond = 0;

  constructor(
    settings: Settings,
    readonly isOn: boolean,
    log: Logger,
  ) {
    if (!isOn) return;
    const maxBytes = settings.get('spark.hearth.audit.maxSize') / 2;
    const open = (name: string): AuditFile =>
      new AuditFile(join(auditFolder(settings), name), maxBytes, log);
    this.files = { done: open('hearth-audit.jsonl'), refused: open('hearth-refusals.jsonl') };
  }

  /** Carries out a deed and records how it went. `outcome` adds what only the result can tell. */
  async during<T>(
    actor: Actor,
    deed: Deed,
    act: () => T | Promise<T>,
    outcome?: (result: T) => Partial<Deed>,
  ): Promise<T> {
    try {
      const result = await act();
      this.done(actor, { ...deed, ...outcome?.(result) });
      return result;
    } catch (error) {
      this.failed(actor, deed, error);
      throw error;
    }
  }

  done(actor: Actor, deed: Deed): void {
    this.files?.done.add(this.recordOf(actor, deed, ''));
  }

  failed(actor: Actor, deed: Deed, error: unknown): void {
    // A standby sends every client on to the leader, which is no refusal.
    if (!this.files || (error instanceof UserError && error.kind === 'unavailable')) return;
    if (error instanceof Error) {
      if (this.recorded.has(error)) return;
      this.recorded.add(error);
      // A lapsed secret is refused with one error, again and again.
      setImmediate(() => this.recorded.delete(error));
    }
    if (this.refusalsThisSecond++ === 0) setTimeout(() => this.endSecond(), 1000).unref();
    if (this.refusalsThisSecond <= MAX_REFUSALS_PER_SECOND)
      this.files.refused.add(
        this.recordOf(actor, deed, messageOf(error) || 'No reason was given.'),
      );
  }

  readonly turnedAway = ({ request, error, ...actor }: TurnedAway): void =>
    this.failed(actor, { action: 'access', target: request }, error);

  async read(query: AuditQuery): Promise<AuditPage> {
    if (!this.files)
      throw new UserError(
        'This master keeps no audit, as nothing says who a caller is. Set spark.authenticate=true and a secret.',
      );
    if (query.limit < 1 || query.limit > MAX_QUERY_RECORDS)
      throw new UserError(`Ask for 1 to ${MAX_QUERY_RECORDS} audit records.`);
    const problems: string[] = [];
    const found: AuditRecord[] = [];
    for (const file of [this.files.refused, ...(query.onlyRefused ? [] : [this.files.done])]) {
      const newest: AuditRecord[] = [];
      for await (const record of file.read(problems)) {
        if (matches(record, query) && newest.push(record) > 2 * query.limit + 1)
          newest.splice(0, query.limit);
      }
      found.push(...newest);
    }
    found.sort((a, b) => a.atMs - b.atMs);
    return { records: found.slice(-query.limit), hasMore: found.length > query.limit, problems };
  }

  metrics(): Metric[] {
    if (!this.files) return [];
    const dropped = this.files.done.dropped + this.files.refused.dropped;
    return [counter('audit_records_dropped_total', 'Audit records that were lost.', dropped)];
  }

  async close(): Promise<void> {
    this.endSecond();
    await Promise.all([this.files?.done.flush(), this.files?.refused.flush()]);
  }

  private endSecond(): void {
    const more = this.refusalsThisSecond - MAX_REFUSALS_PER_SECOND;
    this.refusalsThisSecond = 0;
    if (more <= 0) return;
    const refusal = `${more} more refusals in one second were only counted.`;
    const nobody = { caller: undefined, address: undefined };
    this.files?.refused.add(this.recordOf(nobody, { action: 'access' }, refusal));
  }

  private recordOf({ caller, address }: Actor, deed: Deed, refusal: string): AuditRecord {
    return AuditRecord.fromPartial({
      atMs: Date.now(),
      action: deed.action,
      target: tidy(deed.target),
      user: caller?.user?.slice(0, MAX_FIELD_LENGTH),
      proof: proofOf(caller),
      from: address?.replace(/^::ffff:/, ''),
      detail: tidy(deed.detail),
      refusal: tidy(refusal),
    });
  }
}

/** A secret may have been pasted in place of a name or an id. */
function tidy(text = ''): string {
  const masked = maskUserSecrets(text.slice(0, 10 * MAX_FIELD_LENGTH), REDACTED);
  return maskUrlPasswords(masked).slice(0, MAX_FIELD_LENGTH);
}

function auditFolder(settings: Settings): string {
  const named = settings.get('spark.hearth.audit.dir');
  if (named) return localPath(named, 'spark.hearth.audit.dir');
  return localPath(process.env.SPARK_LOG_DIR || join(homedir(), '.hearth/logs'), 'SPARK_LOG_DIR');
}

function proofOf(caller: Caller | undefined): string {
  if (caller?.generation !== undefined) return 'user-secret';
  if (caller?.user !== undefined) return 'token';
  return caller?.holdsSecret ? 'cluster-secret' : 'none';
}

function matches(record: AuditRecord, query: AuditQuery): boolean {
  const fields = ['user', 'action', 'target'] as const;
  return (
    record.atMs >= query.sinceMs &&
    fields.every((field) => query[field] === '' || query[field] === record[field])
  );
}
