import { type FileHandle, open, unlink } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { UserError } from '../../common/errors.js';
import { StoredArtifact } from '../../proto/gen/hearth/v1/artifact.js';
import type { RecordChange, Term } from '../store/recovery-backend.js';

export const ARTIFACT_FORMAT_VERSION = 1;
/** Every chunk but an upload's last has this size. */
export const CHUNK_BYTES = 256 * 1024;

export interface Upload extends StoredArtifact {
  readonly id: string;
}

/** Where the bytes of uploads lie. */
export interface UploadStorage {
  list(): Promise<Upload[]>;
  /** Stores the upload's entry, together with its newest chunk if one is given. */
  save(upload: Upload, chunk?: Uint8Array): Promise<void>;
  read(upload: Upload, index: number): Promise<Uint8Array | undefined>;
  remove(upload: Upload): Promise<void>;
}

const ENTRY_PREFIX = 'artifact/';

/** In the recovery store, so that an upload lasts as long as the driver that refers to it. */
export function recordStorage(term: Term): UploadStorage {
  const chunkKey = ({ id }: Upload, index: number): string => `artifact-chunk/${id}/${index}.`;
  return {
    async list() {
      return [...(await term.load(ENTRY_PREFIX))].map(([key, bytes]) => ({
        ...decodeEntry(bytes),
        id: key.slice(ENTRY_PREFIX.length),
      }));
    },
    save(upload, chunk) {
      const changes: RecordChange[] = [
        { key: ENTRY_PREFIX + upload.id, value: StoredArtifact.encode(upload).finish() },
      ];
      if (chunk) changes.push({ key: chunkKey(upload, upload.chunks - 1), value: chunk });
      return term.write(changes);
    },
    async read(upload, index) {
      const key = chunkKey(upload, index);
      return (await term.load(key)).get(key);
    },
    remove(upload) {
      const chunks = Array.from({ length: upload.chunks }, (_, index) => chunkKey(upload, index));
      const keys = [ENTRY_PREFIX + upload.id, ...chunks];
      return term.write(keys.map((key) => ({ key, value: undefined })));
    },
  };
}

function decodeEntry(bytes: Uint8Array): StoredArtifact {
  const entry = StoredArtifact.decode(bytes);
  if (entry.formatVersion <= ARTIFACT_FORMAT_VERSION) return entry;
  throw new UserError(
    `Stored uploads have format ${entry.formatVersion}, but this release reads up to ${ARTIFACT_FORMAT_VERSION}. Run the newer Hearth that wrote them.`,
  );
}

/** In temporary files without a name, which vanish with the master however it ends. */
export function scratchStorage(): UploadStorage {
  const files = new Map<string, FileHandle>();
  const fileOf = async ({ id }: Upload): Promise<FileHandle> => {
    if (!files.has(id)) {
      const path = join(tmpdir(), `hearth-upload-${id}`);
      files.set(id, await open(path, 'ax+', 0o600));
      await unlink(path);
    }
    return files.get(id)!;
  };
  return {
    list: () => Promise.resolve([]),
    async save(upload, chunk) {
      if (chunk) await (await fileOf(upload)).appendFile(chunk);
    },
    async read({ id }, index) {
      const buffer = Buffer.allocUnsafe(CHUNK_BYTES);
      const result = await files.get(id)?.read(buffer, 0, CHUNK_BYTES, index * CHUNK_BYTES);
      return result && buffer.subarray(0, result.bytesRead);
    },
    async remove({ id }) {
      const file = files.get(id);
      files.delete(id);
      await file?.close();
    },
  };
}
