import { hash } from 'node:crypto';
import { isProxy } from 'node:util/types';
import type { Settings } from '../../common/config/settings.js';
import { Make } from '../capture/instructions.js';
import { pack, type Packed } from '../capture/pack/packer.js';
import { Data, Recipe } from '../capture/pack/recipe.js';
import { packageRootOnDriver } from '../capture/packages/driver-packages.js';
import { isNative, manifestOf } from '../capture/packages/installed.js';
import { packPackages } from '../capture/packages/package-files.js';
import { Dataset, DATASET_IN_TASK } from './dataset.js';
import { DriverVariables } from './driver-variables.js';
import { Hearth } from './hearth.js';
import type { JobSource } from './job-source.js';
import type { Parcel, Parcels } from './parcels.js';
import { functionOf, type PlanNode } from './plan-node.js';
import { DriverBroadcast, DriverCounter } from './shared-values.js';
import type { Code, PackageRef } from './stage-spec.js';

export interface PackedCode {
  readonly code: Code;
  /** They must stay with the driver for as long as the code may run. */
  readonly parcels: readonly Parcel[];
}

const NO_CODE: Code = {
  broadcasts: [],
  packages: [],
  lifetime: 'thread',
  counterIds: [],
};

/** Takes a copy of datasets' functions, with what they capture, for executors. */
export class CodePacker {
  private readonly variables: DriverVariables;
  private readonly packages = new Map<string, { ref: PackageRef; parcel: Parcel }>();

  constructor(
    private readonly parcels: Parcels,
    private readonly source: JobSource,
    settings: Settings,
  ) {
    this.variables = new DriverVariables(source, settings);
  }

  pack(nodes: readonly PlanNode[]): PackedCode {
    const functions = nodes.map(functionOf);
    const pipes = nodes.some(({ operation }) => operation.kind === 'pipe');
    if (!pipes && functions.every((fn) => !fn)) return { code: NO_CODE, parcels: [] };

    const { variables } = this;
    const broadcasts: Parcel[] = [];
    const counterIds: number[] = [];
    const handle = (kind: string, data?: unknown): Recipe =>
      new Recipe(Make.handle, kind, new Data(data));
    const packed = pack(functions, {
      describeHandle(value) {
        const parcel = DriverBroadcast.parcelOf(value);
        if (parcel) {
          broadcasts.push(parcel);
          return handle('broadcast', parcel.ref.id);
        }
        const counterId = DriverCounter.idOf(value);
        if (counterId !== undefined) {
          counterIds.push(counterId);
          return handle('counter', counterId);
        }
        if (isProxy(value)) return undefined;
        if (value instanceof Hearth) return handle('hearth');
        return value instanceof Dataset ? new Recipe(Make.standIn, DATASET_IN_TASK, 'object') : undefined;
      },
      locate: (unit) => (unit.script.isBundle ? this.source.lineAt(unit.start) : undefined),
      sawText: variables.sawText,
    });
    const parcel = this.parcels.add(packed.bytes, hash('sha256', packed.bytes, 'base64url'));
    const packages = [...packed.packageFolders].map((folder) => this.packageIn(folder));
    const code: Code = {
      parcel: parcel.ref,
      broadcasts: broadcasts.map(({ ref }) => ref),
      packages: packages.map(({ ref }) => ref),
      driver: variables.facts(),
      lifetime: lifetimeOf(packed, parcel),
      counterIds,
    };
    return { code, parcels: [parcel, ...broadcasts] };
  }

  private packageIn(folder: string): { ref: PackageRef; parcel: Parcel } {
    let found = this.packages.get(folder);
    if (found) return found;
    const root = packageRootOnDriver();
    const parcel = this.parcels.addLazily(() => packPackages([folder], root));
    const { version } = manifestOf(root + folder);
    const platform = isNative(root + folder) ? `${process.platform}-${process.arch}` : undefined;
    found = { ref: { folder, version, platform, parcel: parcel.ref }, parcel };
    this.packages.set(folder, found);
    return found;
  }
}

/**
 * A copy that its functions add to is made afresh, so that a task does not see what others left.
 * That is not done for each task if it is large, or if it loads something on first use.
 */
function lifetimeOf({ units }: Packed, { ref }: Parcel): Code['lifetime'] {
  const own = [...units].filter(({ inPackage }) => !inPackage);
  const changes = own.flatMap((unit) => unit.changes);
  if (!own.some((unit) => unit.changesThis) && !changes.some((each) => each.accumulates))
    return 'thread';
  const loadsLazily = changes.some(({ accumulates, variable }) => variable.shared && !accumulates);
  return ref.bytes && !loadsLazily && changes.some((each) => each.accumulates) ? 'task' : 'stage';
}
