import type { Settings } from '../../common/config/settings.js';
import { UserError } from '../../common/errors.js';
import { Dataset } from './dataset.js';
import { checkPartitions, requireCount, requireOptions, type Source } from './plan-node.js';
import type { Session } from './session.js';
import type { Broadcast, Counter } from './shared-values.js';

/** The default export of a job file. An integer that it returns is the exit code. */
export type Job = (hearth: Hearth, args: string[]) => unknown;

/** The optional `settings` export of a job file. */
export type JobSettings = Record<string, string | number | boolean>;

export interface SourceOptions {
  partitions?: number;
}

export interface TextFileOptions extends SourceOptions {
  /** Such as `windows-1252` or `shift_jis`, for files without a byte-order mark. UTF-8 by default. */
  encoding?: string;
}

/** A job's way to the cluster. */
export class Hearth {
  /** @internal */
  constructor(
    private readonly session: Session,
    private readonly settings: Settings,
    private readonly files: ReadonlyMap<string, string>,
  ) {}

  parallelize<T>(values: Iterable<T>, { partitions }: SourceOptions = {}): Dataset<T> {
    return this.source({ kind: 'parallelize', values: [...values], partitions });
  }

  /** The numbers from 0 up to, but not including, `count`. */
  range(count: number, { partitions }: SourceOptions = {}): Dataset<number> {
    requireCount("range's count", count, 0, Number.MAX_SAFE_INTEGER);
    return this.source({ kind: 'range', count, partitions });
  }

  /**
   * The lines of files, folders and globs, which every worker must see under the same paths.
   * `partitions` is a hint: files are split and packed by size.
   */
  textFile(paths: string | readonly string[], options: TextFileOptions = {}): Dataset<string> {
    if (typeof options !== 'number')
      requireOptions('textFile', options, ['partitions', 'encoding']);
    const { partitions, encoding } = options;
    const list = [paths].flat();
    if (list.length === 0 || list.some((path) => typeof path !== 'string' || path === '')) {
      throw new UserError('textFile needs a path or a list of paths. Is an argument missing?');
    }
    return this.source({
      kind: 'textFile',
      paths: list,
      partitions,
      encoding: standardName(encoding),
    });
  }

  /** Sends data to each executor once, however many actions use it. Treat it as read-only. */
  broadcast<T>(value: T): Broadcast<T> {
    return this.session.broadcast(value) as Broadcast<T>;
  }

  /** A sum that tasks add to. A record counts once, however often its partition is computed. */
  counter(): Counter {
    return this.session.counter();
  }

  /** Runs `work`, and gives its result. All code outside tasks runs on the driver alone anyway. */
  onDriver<T>(work: () => T | Promise<T>): Promise<T> {
    return this.session.onDriver(work) as Promise<T>;
  }

  /** Where this process has one of `--files` or `--archives`. */
  filePath(name: string): string {
    const path = this.files.get(name);
    if (path !== undefined) return path;
    throw new UserError(`No file named "${name}" was given with --files or --archives.`);
  }

  /** A setting as it was written, such as one of the job's own from `--conf`. */
  setting(key: string): string | undefined {
    return this.settings.entry(key)?.value;
  }

  private source<T>(operation: Source): Dataset<T> {
    checkPartitions(operation.partitions);
    return new Dataset(this.session, this.session.define({ role: 'source', operation }));
  }
}

function standardName(encoding: string | undefined): string | undefined {
  if (encoding === undefined) return undefined;
  const spellings = [encoding, String(encoding).replace(/[-_ ]/g, '').replace(/^utf/i, 'utf-')];
  for (const spelling of spellings) {
    try {
      return new TextDecoder(spelling).encoding;
    } catch {
      // Not a known encoding, so try the next spelling.
    }
  }
  throw new UserError(
    `textFile knows no encoding "${encoding}". Use a name such as utf-8, utf-16le, windows-1252 or shift_jis.`,
  );
}
