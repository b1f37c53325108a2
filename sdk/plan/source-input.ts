import type { Settings } from '../../common/config/settings.js';
import { listFiles, splitFiles } from './file-splits.js';
import type { Parcel, Parcels } from './parcels.js';
import type { EncodedValues } from './snapshots.js';
import type { StageInput } from './stage-spec.js';

/** Small partitions share a block of about this size, so that each needs no request of its own. */
const BLOCK_BYTES = 256 * 1024;

export async function fileInput(
  source: { paths: readonly string[]; partitions?: number },
  partitions: number,
  settings: Settings,
): Promise<StageInput> {
  const splits = splitFiles(await listFiles(source.paths), {
    partitions,
    maxPartitionBytes: settings.get('spark.files.maxPartitionBytes'),
    // A number that was asked for holds for small files too.
    openCostBytes: source.partitions ? 0 : settings.get('spark.files.openCostInBytes'),
  });
  return { partitionCount: splits.length, splits };
}

/** Cuts the values of `parallelize`, so that an executor gets only those of its tasks. */
export function valueInput(
  { bytes, offsets }: EncodedValues,
  partitionCount: number,
  store: Parcels,
): { input: StageInput; parcels: Parcel[] } {
  const boundary = (partition: number): number =>
    offsets[Math.floor(((offsets.length - 1) * partition) / partitionCount)]!;
  const parcels: Parcel[] = [];
  const slices: [number, number, number][] = [];
  let blockStart = 0;
  for (let partition = 0; partition < partitionCount; partition++) {
    const end = boundary(partition + 1);
    slices.push([parcels.length, boundary(partition) - blockStart, end - blockStart]);
    if (end - blockStart < BLOCK_BYTES && partition < partitionCount - 1) continue;
    parcels.push(store.add(bytes.subarray(blockStart, end)));
    blockStart = end;
  }
  return { input: { partitionCount, slices, blocks: parcels.map(({ ref }) => ref) }, parcels };
}
