import { readdirSync, rmSync } from 'node:fs';
import { isDeepStrictEqual } from 'node:util';
import { UserError } from '../../../common/errors.js';
import type { Caller } from '../../../common/security/caller.js';
import type {
  HistoryEntry,
  HistoryPage,
  HistoryQuery,
  UsageQuery,
  UsageReport,
} from '../../../proto/gen/hearth/v1/history.js';
import {
  HistoryRecord,
  type LogTail,
  Shipment,
} from '../../../proto/gen/hearth/v1/history_store.js';
import { entryOf, type Owner, type RecordedWork } from '../entry.js';
import { IndexFiles } from './index-files.js';
import {
  fileStem,
  FORMAT_VERSION,
  hourOf,
  Layout,
  pack,
  readPacked,
  startOf,
  unlessAbsent,
  writeWhole,
} from './layout.js';
import { pieceTogether } from './pieced-record.js';
import { queryEntries, queryUsage } from './queries.js';
import { type Limits, Retention } from './retention.js';

export interface StoreOptions extends Limits {
  directory: string;
}

/** The history on disk. Its calls block, so it runs in a process of its own. */
export class HistoryStore {
  readonly retention: Retention;
  private readonly layout: Layout;
  private readonly index: IndexFiles;

  constructor(options: StoreOptions) {
    this.layout = new Layout(options.directory);
    this.index = new IndexFiles(this.layout);
    this.retention = new Retention(this.layout, options);
  }

  /** Safe to repeat, and in any order: each leader files again all the ended work that it knows. */
  put(encoded: Uint8Array): void {
    this.layout.open();
    const record = HistoryRecord.decode(encoded);
    const entry = entryOf(record.work!);
    if (this.retention.isExpired(entry.endedAtMs)) return;
    const earlier = this.readIfSound(entry);
    if (earlier && (earlier.epoch - record.epoch || earlier.serial - record.serial) > 0) return;
    const work = withUnstoredParts(record.work!, earlier?.work);
    if (!isDeepStrictEqual(work, earlier?.work)) this.write({ ...record, work }, earlier);
  }

  /** `isClaimed` if the master knows the child's application or driver, and so files it itself. */
  putLogs(shipment: Shipment, isClaimed: boolean): void {
    this.layout.open();
    const { ownerId: id, executorId } = shipment.report!.id!;
    const owner = { id, startedAtMs: shipment.ticket!.ownerStartedAtMs };
    const bytes = pack(Shipment, { ...shipment, formatVersion: FORMAT_VERSION });
    const hour = hourOf(Math.max(Date.now(), owner.startedAtMs));
    writeWhole(this.layout.logsPath(owner, executorId, hour), bytes);
    this.retention.noteWritten(bytes.length);
    if (isClaimed) return;

    const filed = this.locate(id, owner.startedAtMs);
    const earlier = filed && this.readIfSound(filed);
    if (filed && earlier?.epoch !== 0) return;
    // A worker's clock may be wrong, and the end decides when the entry is removed.
    const endedAtMs = Math.max(owner.startedAtMs, Math.min(shipment.endedAtMs, Date.now()));
    const work = pieceTogether({ ...shipment, endedAtMs }, earlier?.work);
    this.write({ work, epoch: 0, serial: 0, revision: 0 }, earlier);
  }

  /** The latest work with this id. */
  find(id: string): RecordedWork | undefined {
    this.layout.open();
    const filed = this.locate(id);
    if (!filed) return undefined;
    const path = this.pathOf(filed);
    const work = readPacked(path, HistoryRecord)?.work;
    if (work) return work;
    throw new UserError(`The history lists ${id}, but ${path} is missing. Restore it from a copy.`);
  }

  readLog(owner: Owner, executorId: number | undefined, stream: string): LogTail | undefined {
    this.layout.open();
    const firstHour = hourOf(owner.startedAtMs);
    for (const hour of this.layout.names('logs').filter((each) => each >= firstHour)) {
      const shipment = readPacked(this.layout.logsPath(owner, executorId, hour), Shipment);
      if (shipment) return stream === 'stdout' ? shipment.stdout : shipment.stderr;
    }
    return undefined;
  }

  query(query: HistoryQuery, onlyOf?: Caller): HistoryPage {
    this.layout.open();
    return queryEntries(this.index, query, onlyOf);
  }

  usage(query: UsageQuery, active: HistoryEntry[], onlyOf?: Caller): UsageReport {
    this.layout.open();
    return queryUsage(this.index, query, active, onlyOf);
  }

  sweep(): Promise<void> {
    this.layout.open();
    return this.retention.sweep();
  }

  private write(record: HistoryRecord, earlier: HistoryRecord | undefined): void {
    const entry = entryOf(record.work!);
    const revision = (earlier?.revision ?? 0) + 1;
    const bytes = pack(HistoryRecord, { ...record, revision });
    // The row goes first. After a crash between the two, the next leader finds the record wanting.
    writeWhole(this.pathOf(entry), bytes, () => this.index.append(entry, revision));
    this.retention.noteWritten(bytes.length);
    const former = earlier && entryOf(earlier.work!);
    if (!former || this.pathOf(former) === this.pathOf(entry)) return;
    this.index.append({ ...former, kind: 'withdrawn' }, revision);
    rmSync(this.pathOf(former), { force: true });
  }

  private locate(id: string, startedAtMs?: number): Filed | undefined {
    let found: Filed | undefined;
    const search = (containing?: string): ReturnType<IndexFiles['scan']> =>
      this.index.scan({
        containing,
        from: hourOf(startedAtMs ?? 0),
        visit(row) {
          if (row.text('id') !== id || row.startedAtMs !== (startedAtMs ?? row.startedAtMs)) return;
          found = row.entry();
          return true;
        },
      });
    search(`${id}\0`);
    if (found) return found;
    // Its row may be among the damaged ones, and its record still be whole.
    for (const { hour } of search()) {
      for (const name of unlessAbsent(() => readdirSync(this.layout.path('records', hour))) ?? []) {
        const owner = { id, startedAtMs: startedAtMs ?? Number(/~(\d+)\./.exec(name)?.[1]) };
        if (name.startsWith(`${fileStem(owner)}.`)) return { ...owner, endedAtMs: startOf(hour) };
      }
    }
    return undefined;
  }

  private pathOf(filed: Filed): string {
    return this.layout.recordPath(filed, hourOf(filed.endedAtMs));
  }

  /** A record that cannot be read is written anew. */
  private readIfSound(filed: Filed): HistoryRecord | undefined {
    try {
      const record = readPacked(this.pathOf(filed), HistoryRecord);
      return record?.work && record;
    } catch {
      return undefined;
    }
  }
}

type Filed = Pick<HistoryEntry, 'id' | 'startedAtMs' | 'endedAtMs'>;

/** The recovery store lacks these, so a later leader must not erase what an earlier one filed. */
function withUnstoredParts(work: RecordedWork, earlier: RecordedWork | undefined): RecordedWork {
  if (work.$case !== 'application' || earlier?.$case !== 'application') return work;
  const { stages, timeline } = work.value;
  const value = {
    ...work.value,
    stages: stages.length > 0 ? stages : earlier.value.stages,
    timeline: timeline.length > 0 ? timeline : earlier.value.timeline,
  };
  return { $case: 'application', value };
}
