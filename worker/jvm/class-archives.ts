import { constants, existsSync, fstatSync, readSync, realpathSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { messageOf } from '../../common/errors.js';
import type { Logger } from '../../common/log.js';
import { openChildFile, withDescriptor } from '../disk/child-files.js';
import { readIfPresent, unlessFailing } from '../disk/files.js';
import type { ArchiveTarget } from './archive-builder.js';
import { canFollowJars } from './class-path-order.js';
import type { JavaCommand } from './java-command.js';
import { fileStamp, jarsStamp, shortDigest } from './stamps.js';

const OLDEST_JAVA = 11;
/** From about here a JVM drops compressed pointers, and cannot map the archive. */
const MAX_HEAP_MIB = 31 * 1024;
/** Options that manage class data themselves, change how classes load, or rule the archive out. */
const CONFLICTING_OPTION =
  /-Xshare|SharedArchive|ArchiveClasses|ClassList|AOT|-javaagent|-agent(lib|path)|-Xbootclasspath|--(patch-module|upgrade-module-path|limit-modules)|java\.system\.class\.loader|UseCompressed|CompactObjectHeaders|ObjectAlignment|UseZGC|^(-cp|-classpath|--class-path)$/;
const OPTION_VARIABLES = ['JAVA_TOOL_OPTIONS', 'JDK_JAVA_OPTIONS', '_JAVA_OPTIONS'];
/** A list that has this class comes from an executor that got through a task. */
const FINISHED_A_TASK = 'org/apache/spark/scheduler/DirectTaskResult';
const MAX_PENDING_LISTS = 8;
const MAX_LIST_BYTES = 16 * 1024 * 1024;
const LIST_NAME = '.loaded-classes';

type Runtime = Pick<JavaCommand, 'java' | 'sparkHome'>;

/**
 * One class-data archive for each pair of Spark and Java. Until there is one, executors list the
 * classes that they load, and it is made from such a list in the background.
 */
export class ClassArchives {
  private readonly pending = new Map<string, { target: ArchiveTarget; lists: string[] }>();
  private readonly failed = new Set<string>();
  private readonly closed = new AbortController();
  private timer: NodeJS.Timeout | undefined;

  constructor(
    readonly cacheDir: string,
    private readonly delayMs: number,
    private readonly log: Logger | undefined,
  ) {}

  /** For a process that only plans a launch, and leaves the building to its worker. */
  static toRead(cacheDir: string): ClassArchives {
    const archives = new ClassArchives(cacheDir, 0, undefined);
    archives.close();
    return archives;
  }

  /** The same JVM, started from the archive wherever that changes nothing else. */
  speedUp(command: JavaCommand, folder: string): JavaCommand {
    return unlessFailing(() => this.withArchive(command, folder)) ?? command;
  }

  /** Takes note of the list that a command writes, if another process has planned it to. */
  expectList(command: string[], runtime: Runtime, folder: string): void {
    if (!command.includes(listOption(folder))) return;
    const target = unlessFailing(() => this.targetFor(runtime));
    if (target && !this.failed.has(target.archive)) this.awaitList(target, folder);
  }

  close(): void {
    clearTimeout(this.timer);
    this.closed.abort();
  }

  private withArchive(command: JavaCommand, folder: string): JavaCommand {
    const options = [
      ...command.options,
      ...OPTION_VARIABLES.map((name) => process.env[name] ?? ''),
    ];
    if (command.memoryMib > MAX_HEAP_MIB || options.some((each) => CONFLICTING_OPTION.test(each)))
      return command;
    const target = this.targetFor(command);
    if (!target || this.failed.has(target.archive)) return command;

    const resources = existsSync(target.archive) ? readIfPresent(target.resourceList) : undefined;
    if (resources === undefined) {
      this.awaitList(target, folder);
      return { ...command, options: [listOption(folder), ...command.options] };
    }
    const jarResources = new Set(resources.split('\n'));
    if (!command.beforeJars.every((entry) => canFollowJars(entry, folder, jarResources)))
      return command;
    return {
      ...command,
      beforeJars: [],
      afterJars: [...command.beforeJars, ...command.afterJars],
      // A JVM that cannot use the archive runs without it, and must not say so on stdout.
      options: [`-XX:SharedArchiveFile=${target.archive}`, '-Xlog:cds*=off', ...command.options],
    };
  }

  private targetFor({ java, sparkHome }: Runtime): ArchiveTarget | undefined {
    const javaHome = dirname(dirname(realpathSync(java)));
    const release = readIfPresent(join(javaHome, 'release')) ?? '';
    const version = Number(/^JAVA_VERSION="(\d+)/m.exec(release)?.[1]);
    if (!(version >= OLDEST_JAVA) || /openj9/i.test(release)) return undefined;
    const family = join(this.cacheDir, `classes-${shortDigest(javaHome, sparkHome)}`);
    const stamp = shortDigest(
      release,
      fileStamp(join(javaHome, 'lib', 'modules')),
      jarsStamp(sparkHome),
    );
    const archive = join(family, `${stamp}.jsa`);
    return { java, sparkHome, archive, resourceList: join(family, `${stamp}.resources`) };
  }

  private awaitList(target: ArchiveTarget, folder: string): void {
    const list = join(folder, LIST_NAME);
    const lists = this.pending.get(target.archive)?.lists ?? [];
    this.pending.set(target.archive, { target, lists: [...lists, list].slice(-MAX_PENDING_LISTS) });
    this.buildLater();
  }

  /** The delay lets the list grow past start-up, and spares short-lived workers the work. */
  private buildLater(): void {
    if (this.closed.signal.aborted) return;
    this.timer ??= setTimeout(() => {
      void this.buildPending().finally(() => {
        this.timer = undefined;
        if (this.pending.size > 0) this.buildLater();
      });
    }, this.delayMs);
  }

  private async buildPending(): Promise<void> {
    for (const [archive, { target, lists }] of this.pending) {
      const texts = lists.flatMap((list) => unlessFailing(() => readList(list)) ?? []);
      const useful = texts.filter((text) => text.includes(FINISHED_A_TASK));
      const longest = useful.sort((a, b) => b.length - a.length)[0];
      if (longest === undefined) continue;
      try {
        const { buildArchive } = await import('./archive-builder.js');
        if (await buildArchive(target, longest, this.closed.signal))
          this.log?.info({ archive }, 'made a class-data archive');
      } catch (error) {
        this.failed.add(archive);
        if (!this.closed.signal.aborted)
          this.log?.warn(`executors will start without a class-data archive: ${messageOf(error)}`);
      }
      this.pending.delete(archive);
    }
  }
}

function listOption(folder: string): string {
  return `-XX:DumpLoadedClassList=${join(folder, LIST_NAME)}`;
}

function readList(path: string): string {
  return withDescriptor(openChildFile(path, constants.O_RDONLY), (list) => {
    const text = Buffer.allocUnsafe(Math.min(fstatSync(list).size, MAX_LIST_BYTES));
    return text.toString('utf8', 0, readSync(list, text));
  });
}
