import { expect, test } from 'vitest';
import { blocksOfFetch, mapOutput } from './blocks.js';
import { blockFilePath, dataFileName, indexFileName } from './layout.js';

const dirsAt = (folder: string) => ({ localDirs: [folder], subDirsPerLocalDir: 64 });

test('never answers with the remembered paths of another executor, shuffle or map', () => {
  const [ours, theirs] = [dirsAt('/ours'), dirsAt('/theirs')];
  // Each differs from the one before in one respect, and all share a slot.
  for (const [dirs, shuffleId, mapId] of [
    [ours, 0, 1],
    [theirs, 0, 1],
    [theirs, 1, 1],
    [theirs, 1, 1 + 2 ** 40],
  ] as const) {
    const { dataPath, indexPath } = mapOutput(dirs, shuffleId, mapId);
    expect(dataPath).toBe(blockFilePath(dirs, dataFileName(shuffleId, mapId)));
    expect(indexPath()).toBe(blockFilePath(dirs, indexFileName(shuffleId, mapId)));
  }
});

test('passes over maps of which no partition is wanted', () => {
  const dirs = dirsAt('/ours');
  const { count, next } = blocksOfFetch(dirs, {
    type: 'fetch-blocks',
    applicationId: 'app-1',
    executorId: '0',
    shuffleId: 0,
    mapIds: [0, 1, 2, 3, 4, 5],
    reduceIds: [[], [7, 2], [], [], [4], []],
    batch: false,
  });
  expect(Array.from({ length: count }, next)).toMatchObject([
    { dataPath: mapOutput(dirs, 0, 1).dataPath, start: 7, end: 8 },
    { dataPath: mapOutput(dirs, 0, 1).dataPath, start: 2, end: 3 },
    { dataPath: mapOutput(dirs, 0, 4).dataPath, start: 4, end: 5 },
  ]);
});
