import type { FetchFileRequest, FetchFileResponse } from '../../proto/gen/hearth/v1/executor.js';
import { LOCAL_DIRS_REMEDY, writingIn } from '../shuffle/file-ranges.js';
import { LruCache } from './lru-cache.js';

type Fetch = (request: FetchFileRequest) => AsyncIterable<FetchFileResponse>;

const MOST_PARCELS = 256;

/** Fetches what tasks need from the driver, once for all the executor's threads. */
export class ParcelStore {
  private readonly recent: LruCache<Uint8Array>;
  private readonly fetching = new Map<string, Promise<Uint8Array>>();
  private readonly installing = new Map<string, Promise<void>>();

  constructor(
    private readonly fetch: Fetch,
    budgetBytes: number,
    private readonly packageRoot: string,
  ) {
    this.recent = new LruCache(budgetBytes, MOST_PARCELS);
  }

  async read(id: string): Promise<Uint8Array> {
    let bytes = this.recent.get(id);
    if (bytes) return bytes;
    if (!this.fetching.has(id)) this.fetching.set(id, this.download(id));
    try {
      bytes = await this.fetching.get(id)!;
    } finally {
      this.fetching.delete(id);
    }
    this.recent.put(id, bytes, bytes.length);
    return bytes;
  }

  /** Puts a parcel of packages on disk. */
  install(id: string): Promise<void> {
    const unpack = async (): Promise<void> => {
      const { unpackPackages } = await import('../capture/packages/package-files.js');
      const bytes = await this.download(id);
      writingIn(this.packageRoot, LOCAL_DIRS_REMEDY, () => unpackPackages(bytes, this.packageRoot));
    };
    if (!this.installing.has(id)) {
      this.installing.set(id, unpack());
      this.installing.get(id)!.catch(() => this.installing.delete(id));
    }
    return this.installing.get(id)!;
  }

  /** With memory of its own, as posting a view copies all that is behind it. */
  private async download(parcelId: string): Promise<Uint8Array> {
    const chunks = [];
    for await (const { data } of this.fetch({ name: '', parcelId })) chunks.push(data);
    const bytes = new Uint8Array(chunks.reduce((sum, { length }) => sum + length, 0));
    let at = 0;
    for (const chunk of chunks) {
      bytes.set(chunk, at);
      at += chunk.length;
    }
    return bytes;
  }
}
