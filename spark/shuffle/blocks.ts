// Turns what a request names into files and partitions.
import { UserError } from '../../common/errors.js';
import { blockFilePath, dataFileName, type ExecutorDirs, indexFileName } from './layout.js';
import type { FetchRequest } from './messages.js';

export interface MapOutput {
  readonly dataPath: string;
  /** Worked out on demand, as the index is usually cached. */
  readonly indexPath: () => string;
}

/** Partitions from `start` up to but not including `end`, or a whole cached RDD block. */
export type Block =
  | (MapOutput & { readonly start: number; readonly end: number })
  | { readonly dataPath: string; readonly indexPath?: undefined };

/** Gives the blocks one at a time, so that an open request costs no more than its own bytes. */
export interface BlockList {
  readonly count: number;
  /** At most `count` times. */
  readonly next: () => Block;
}

const REMEMBERED_OUTPUTS = 4096;

/** Every reducer names the same maps, and a path is costly to build and hash for each small block. */
const remembered = new Map<
  number,
  { dirs: ExecutorDirs; shuffleId: number; mapId: number; output: MapOutput }
>();

export function mapOutput(dirs: ExecutorDirs, shuffleId: number, mapId: number): MapOutput {
  const slot = Math.abs(mapId) % REMEMBERED_OUTPUTS;
  const known = remembered.get(slot);
  if (known?.dirs === dirs && known.shuffleId === shuffleId && known.mapId === mapId)
    return known.output;
  const output = pathsOf(dirs, shuffleId, mapId);
  remembered.set(slot, { dirs, shuffleId, mapId, output });
  return output;
}

function pathsOf(dirs: ExecutorDirs, shuffleId: number, mapId: number): MapOutput {
  return {
    dataPath: blockFilePath(dirs, dataFileName(shuffleId, mapId)),
    indexPath: () => blockFilePath(dirs, indexFileName(shuffleId, mapId)),
  };
}

export function blocksOfFetch(dirs: ExecutorDirs, request: FetchRequest): BlockList {
  const { shuffleId, mapIds, reduceIds, batch } = request;
  if (mapIds.length !== reduceIds.length || (batch && reduceIds.some((ids) => ids.length !== 2)))
    throw new UserError('A fetch must list partitions for each map; a batch, a start and an end.');
  let map = 0;
  let taken = 0;
  const next = (): Block => {
    for (; taken === reduceIds[map]!.length; taken = 0) map++;
    const ids = reduceIds[map]!;
    const { dataPath, indexPath } = mapOutput(dirs, shuffleId, mapIds[map]!);
    const start = ids[taken++]!;
    return { dataPath, indexPath, start, end: batch ? ids[taken++]! : start + 1 };
  };
  const count = batch ? mapIds.length : reduceIds.reduce((sum, ids) => sum + ids.length, 0);
  return { count, next };
}

const BLOCK_ID =
  /^(?:rdd_\d{1,10}_\d{1,10}|shuffle_(\d{1,10})_(\d{1,15})_(\d{1,10})(?:_(\d{1,10}))?)$/;

/** For `rdd_R_P`, `shuffle_S_M_R` and `shuffle_S_M_START_END`. */
export function blocksOfIds(dirs: ExecutorDirs, ids: readonly string[]): BlockList {
  const bad = ids.find((id) => !BLOCK_ID.test(id));
  if (bad !== undefined) throw new UserError(`${quoted(bad)} is not a shuffle or RDD block.`);
  let taken = 0;
  return { count: ids.length, next: () => blockOfId(dirs, ids[taken++]!) };
}

function blockOfId(dirs: ExecutorDirs, id: string): Block {
  const [, shuffleId, mapId, first, end] = BLOCK_ID.exec(id)!;
  if (shuffleId === undefined) return { dataPath: blockFilePath(dirs, id) };
  const { dataPath, indexPath } = mapOutput(dirs, Number(shuffleId), Number(mapId));
  const start = Number(first);
  return { dataPath, indexPath, start, end: Number(end ?? start + 1) };
}

/** A client's text, made fit for a message. */
export function quoted(text: string): string {
  return JSON.stringify(text.slice(0, 200));
}
