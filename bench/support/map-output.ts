import { mkdirSync, realpathSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Address } from '../../common/net/address.js';
import {
  blockFilePath,
  dataFileName,
  DEFAULT_SUB_DIRS,
  encodeIndex,
  type ExecutorDirs,
  indexFileName,
} from '../../spark/shuffle/layout.js';
import { CountingClient } from './counting-client.js';

export interface Shape {
  blockBytes: number;
  maps: number;
  partitions: number;
}

const TARGET = { applicationId: 'app-bench', executorId: '0' };

function fillByte(mapId: number, partition: number): number {
  return (mapId * 7 + partition) % 251;
}

/** The files of one shuffle, in the scratch folder of a BenchCluster. */
export class MapOutput {
  readonly files: string[] = [];
  private readonly dirs: ExecutorDirs;

  constructor(
    clusterFolder: string,
    readonly shape: Shape,
  ) {
    const root = realpathSync(join(clusterFolder, 'local'));
    this.dirs = {
      localDirs: [join(root, TARGET.applicationId)],
      subDirsPerLocalDir: DEFAULT_SUB_DIRS,
    };
    for (let mapId = 0; mapId < shape.maps; mapId++) {
      const blocks = Array.from({ length: shape.partitions }, (_, at) =>
        Buffer.alloc(shape.blockBytes, fillByte(mapId, at)),
      );
      this.write(dataFileName(0, mapId), Buffer.concat(blocks));
      this.write(indexFileName(0, mapId), encodeIndex(blocks.map((block) => block.length)));
    }
  }

  async register(address: Address): Promise<void> {
    const client = await CountingClient.connect(address);
    const shuffleManager = 'org.apache.spark.shuffle.sort.SortShuffleManager';
    await client.ask({ type: 'register-executor', ...TARGET, ...this.dirs, shuffleManager });
    client.close();
  }

  /** One request of a reducer: its block from each of these maps. */
  fetch(client: CountingClient, partition: number, mapIds: number[]): Promise<void> {
    const reduceIds = mapIds.map(() => [partition]);
    return client.fetch(
      { type: 'fetch-blocks', ...TARGET, shuffleId: 0, mapIds, reduceIds, batch: false },
      this.shape.blockBytes,
      (index) => fillByte(mapIds[index]!, partition),
    );
  }

  private write(name: string, content: Buffer): void {
    const path = blockFilePath(this.dirs, name);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, content, { flush: true });
    this.files.push(path);
  }
}
