import { hash } from 'node:crypto';
import { isProxy } from 'node:util/types';
import type { Settings } from '../../common/config/settings.js';
import { UserError } from '../../common/errors.js';
import { Make } from '../capture/instructions.js';
import type { Packed } from '../capture/pack/packer.js';
import { Data, Recipe } from '../capture/pack/recipe.js';
import { RepeatPacker } from '../capture/pack/repeat-packer.js';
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
  private readonly packer: RepeatPacker;
  private readonly parcelsByPack = new WeakMap<Packed, Parcel>();
  private readonly packages = new Map<string, { ref: PackageRef; parcel: Parcel }>();

  constructor(
    private readonly parcels: Parcels,
    source: JobSource,
    settings: Settings,
  ) {
    this.variables = new DriverVariables(source, settings);
    this.packer = new RepeatPacker({
      describeHandle,
      locate: (unit) => (unit.script.isBundle ? source.lineAt(unit.start) : undefined),
      sawText: this.variables.sawText,
    });
  }

  pack(nodes: readonly PlanNode[]): PackedCode {
    const functions = nodes.map(functionOf);
    const pipes = nodes.some(({ operation }) => operation.kind === 'pipe');
    if (!pipes && functions.every((fn) => !fn)) return { code: NO_CODE, parcels: [] };

    const { packed, foundation } = this.packer.pack(functions);
    const packs = foundation ? [packed, foundation] : [packed];
    const parcels = packs.map((each) => this.parcelOf(each));
    const handles = [...new Set(packs.flatMap((each) => each.handles))];
    if (handles.some((each) => DriverBroadcast.isChanged(each))) {
      throw new UserError(
        `The job has changed the value of a broadcast that ${nodes.at(-1)!.label} depends on, and tasks would not see that. Broadcast the new value.`,
      );
    }
    const broadcasts = handles.flatMap((each) => DriverBroadcast.parcelOf(each) ?? []);
    const folders = new Set(packs.flatMap((each) => [...each.packageFolders]));
    const code: Code = {
      parcel: parcels[0]!.ref,
      foundation: parcels[1]?.ref,
      broadcasts: broadcasts.map(({ ref }) => ref),
      packages: [...folders].map((folder) => this.packageIn(folder).ref),
      driver: this.variables.facts(),
      lifetime: lifetimeOf(packs, parcels),
      counterIds: handles.flatMap((each) => DriverCounter.idOf(each) ?? []),
    };
    return { code, parcels: [...parcels, ...broadcasts] };
  }

  private parcelOf(packed: Packed): Parcel {
    const { bytes } = packed;
    if (!this.parcelsByPack.has(packed))
      this.parcelsByPack.set(packed, this.parcels.add(bytes, hash('sha256', bytes, 'base64url')));
    return this.parcelsByPack.get(packed)!;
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

function describeHandle(value: object): Recipe | undefined {
  if (isProxy(value) || Object.getPrototypeOf(value) === Object.prototype) return undefined;
  const handle = (kind: string, data?: unknown): Recipe =>
    new Recipe(Make.handle, kind, new Data(data));
  const parcel = DriverBroadcast.parcelOf(value);
  if (parcel) return handle('broadcast', parcel.ref.id);
  const counterId = DriverCounter.idOf(value);
  if (counterId !== undefined) return handle('counter', counterId);
  if (value instanceof Hearth) return handle('hearth');
  return value instanceof Dataset ? new Recipe(Make.standIn, DATASET_IN_TASK, 'object') : undefined;
}

/**
 * A copy that its functions add to is made afresh, so that a task does not see what others left.
 * That is not done for each task if it is large, or if it loads something on first use.
 */
function lifetimeOf(packs: readonly Packed[], parcels: readonly Parcel[]): Code['lifetime'] {
  const own = packs.flatMap(({ units }) => [...units]).filter(({ inPackage }) => !inPackage);
  const changes = own.flatMap((unit) => unit.changes);
  if (
    !own.some((unit) => unit.alters?.get('this')?.accumulates) &&
    changes.every((each) => each.mayBeMemo && !each.feedsBack)
  )
    return 'thread';
  const loadsLazily = changes.some(({ mayBeMemo, feedsBack }) => mayBeMemo && !feedsBack);
  const isSmall = parcels.every(({ ref }) => ref.bytes);
  return isSmall && !loadsLazily && changes.some((each) => each.feedsBack) ? 'task' : 'stage';
}
