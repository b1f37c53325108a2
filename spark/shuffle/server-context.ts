import type { UserKey } from '../../common/security/user-secret.js';
import type { ExecutorDirs } from './layout.js';
import type { NativeIo } from './native-io.js';
import type { BlockResolver } from './resolver.js';
import type { BlockServerStats } from './stats.js';

/** Whose files a block server serves. */
export interface ExecutorDirectory {
  find(applicationId: string, executorId: string): ExecutorDirs | undefined;
  /** Absent on an executor's own server. Resolves once the record is safe. */
  register?(
    applicationId: string,
    executorId: string,
    dirs: ExecutorDirs,
    key?: UserKey,
  ): Promise<void>;
  /** The user's secret that opens an application, besides the server's own secret. */
  ownerOf?(applicationId: string): UserKey | undefined;
}

/** What all connections of one block server share. */
export interface ServerContext {
  readonly executors: ExecutorDirectory;
  readonly resolver: BlockResolver;
  readonly stats: BlockServerStats;
  readonly maxBlocksInTransfer: number;
  native(): NativeIo | undefined;
  noteFailure(peer: string, reason: string): void;
}
