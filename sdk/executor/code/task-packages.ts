import { delimiter, join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { UserError } from '../../../common/errors.js';
import { type FileHooks, installFileHooks } from '../../capture/packages/file-hooks.js';
import { manifestOf, packageFolderOf } from '../../capture/packages/installed.js';
import { NotCopiedError } from '../../capture/unpack/stand-in.js';
import type { PackageRef } from '../../plan/stage-spec.js';
import type { RunningTask } from '../running-task.js';
import type { ThreadSetup } from '../thread-messages.js';

const PLATFORM = `${process.platform}-${process.arch}`;

/** Where a thread finds the packages that need their own files: on the worker, or else sent by the driver. */
export class TaskPackages {
  readonly hooks: FileHooks = installFileHooks((path) => this.place(path));
  /** By the folder that the job was bundled with. */
  private readonly folders = new Map<string, string>();

  constructor(private readonly setup: ThreadSetup) {}

  async prepare(packages: readonly PackageRef[], task: RunningTask): Promise<void> {
    const { packageRoot, isLocal, host } = this.setup;
    for (const { folder, version, platform, parcel } of isLocal ? [] : packages) {
      if (this.folders.has(folder)) continue;
      const name = folder.split('/node_modules/').at(-1)!;
      const own = ownInstallation(name, version);
      if (!own && platform !== undefined && platform !== PLATFORM) {
        throw new NotCopiedError(
          `${name} has a native add-on for ${platform}, and ${host} is ${PLATFORM}. Install ${name}@${version} on the workers, and name that node_modules folder in spark.executorEnv.NODE_PATH.`,
        );
      }
      const problem = !own && (await task.thread.link.installParcel(parcel.id, task.signal));
      if (problem) throw new UserError(`Cannot get the package ${name}: ${problem}`);
      this.folders.set(folder, own ?? packageRoot + folder);
    }
  }

  place(path: string): string {
    if (path.startsWith('file:')) return pathToFileURL(this.place(fileURLToPath(path))).href;
    const folder = packageFolderOf(path) ?? '';
    return (
      (this.folders.get(folder) ?? this.setup.packageRoot + folder) + path.slice(folder.length)
    );
  }
}

function ownInstallation(name: string, version: string | undefined): string | undefined {
  const roots = process.env.NODE_PATH?.split(delimiter) ?? [];
  return roots
    .map((root) => join(root, name))
    .find((folder) => packageFolderOf(folder) && version && manifestOf(folder).version === version);
}
