import { createHash, randomUUID } from 'node:crypto';
import { UserError } from '../../common/errors.js';
import { formatBytes } from '../../common/format.js';
import type { UploadResponse } from '../../proto/gen/hearth/v1/artifact.js';
import {
  ARTIFACT_FORMAT_VERSION,
  CHUNK_BYTES,
  type UploadStorage,
  type Upload,
} from './upload-storage.js';

export interface UploadRegistryOptions {
  maxSizeBytes: number;
  maxTotalBytes: number;
  /** The digests that live drivers refer to. Undefined while the master has no state loaded. */
  referenced: () => ReadonlySet<string> | undefined;
  now: () => number;
}

const MAX_UPLOADS = 10_000;
/** The time that a client has, after an upload, to submit the driver that needs it. */
export const UNCLAIMED_LIFETIME_MS = 30 * 60_000;
/** Bridges the moment between a claim and the driver's entry in the master's state. */
export const CLAIMED_LIFETIME_MS = 2000;

interface RegisteredUpload extends Upload {
  /** One for each client that uploaded it and has not yet submitted. */
  unclaimed: number;
  /** The users who have shown this master that they have the file. */
  uploaders: Set<string>;
  uploadedAtMs: number;
  claimedAtMs: number;
}

/** The uploads of one term, within their limits. */
export class UploadRegistry {
  private readonly whole = new Map<string, RegisteredUpload>();
  private readonly arriving = new Set<Upload>();
  /** Broken off, or a second copy. */
  private readonly waste = new Set<Upload>();

  private constructor(
    private readonly storage: UploadStorage,
    private readonly options: UploadRegistryOptions,
  ) {}

  static async open(
    storage: UploadStorage,
    options: UploadRegistryOptions,
  ): Promise<UploadRegistry> {
    const registry = new UploadRegistry(storage, options);
    for (const upload of await storage.list()) registry.file(upload);
    return registry;
  }

  async add(
    data: AsyncIterable<Uint8Array>,
    expected?: UploadResponse,
    user?: string,
  ): Promise<Upload> {
    const upload = await this.take(data, expected);
    if (user !== undefined) this.whole.get(upload.digest)?.uploaders.add(user);
    return upload;
  }

  /** Without a user, the claim is an admin's. */
  claim(digest: string, user?: string): void {
    const registered = this.find(digest);
    if (user !== undefined && !registered.uploaders.has(user)) throw missing(digest);
    registered.unclaimed = Math.max(0, registered.unclaimed - 1);
    registered.claimedAtMs = this.options.now();
  }

  async *read(digest: string): AsyncIterable<Uint8Array> {
    const registered = this.find(digest);
    for (let index = 0; index < registered.chunks; index++) {
      const chunk = await this.storage.read(registered, index);
      if (!chunk) throw missing(digest);
      yield chunk;
    }
  }

  /** Removes all that nobody needs. */
  async sweep(): Promise<void> {
    const referenced = this.whole.size > 0 && this.options.referenced();
    if (referenced) {
      for (const [digest, registered] of this.whole) {
        if (referenced.has(digest) || this.isAwaited(registered)) continue;
        this.whole.delete(digest);
        this.waste.add(registered);
      }
    }
    for (const upload of [...this.waste]) {
      await this.storage.remove(upload);
      this.waste.delete(upload);
    }
  }

  private async take(data: AsyncIterable<Uint8Array>, expected?: UploadResponse): Promise<Upload> {
    const known = expected && this.whole.get(expected.digest);
    if (known) return requireSame(this.reserve(known), data);
    await this.checkLimits(expected?.sizeBytes ?? 0, { bytes: expected?.sizeBytes ?? 0, files: 1 });
    const upload: Upload = {
      id: randomUUID(),
      formatVersion: ARTIFACT_FORMAT_VERSION,
      digest: '',
      sizeBytes: 0,
      chunks: 0,
    };
    this.arriving.add(upload);
    try {
      const digest = await this.receive(upload, data);
      await this.storage.save({ ...upload, digest });
      upload.digest = digest;
    } finally {
      this.arriving.delete(upload);
      this.file(upload);
    }
    return this.reserve(this.whole.get(upload.digest)!);
  }

  private async receive(upload: Upload, data: AsyncIterable<Uint8Array>): Promise<string> {
    const hash = createHash('sha256');
    for await (const chunk of inChunks(data)) {
      upload.sizeBytes += chunk.length;
      await this.checkLimits(upload.sizeBytes);
      upload.chunks += 1;
      hash.update(chunk);
      await this.storage.save(upload, chunk);
    }
    return hash.digest('hex');
  }

  /** `more` is what is still to come, beyond all that is held or arriving. */
  private async checkLimits(sizeBytes: number, more = { bytes: 0, files: 0 }): Promise<void> {
    const { maxSizeBytes, maxTotalBytes } = this.options;
    if (sizeBytes > maxSizeBytes) {
      throw new UserError(
        `The file is larger than the master's spark.hearth.artifacts.maxSize (${formatBytes(maxSizeBytes)}). Raise that, or name the file by a URL that the workers can read.`,
        'too-large',
      );
    }
    if (this.fits(more)) return;
    await this.sweep();
    if (this.fits(more)) return;
    throw new UserError(
      `The master has no room for more uploads: it keeps ${MAX_UPLOADS} files or spark.hearth.artifacts.maxTotalSize (${formatBytes(maxTotalBytes)}). Raise that, wait for drivers to end, or name the file by a URL that the workers can read.`,
      'too-large',
    );
  }

  private fits(more: { bytes: number; files: number }): boolean {
    const all = [...this.whole.values(), ...this.arriving, ...this.waste];
    const totalBytes = all.reduce((sum, upload) => sum + upload.sizeBytes, more.bytes);
    return all.length + more.files <= MAX_UPLOADS && totalBytes <= this.options.maxTotalBytes;
  }

  private reserve(registered: RegisteredUpload): RegisteredUpload {
    registered.unclaimed += 1;
    registered.uploadedAtMs = this.options.now();
    return registered;
  }

  private file(upload: Upload): void {
    if (!upload.digest || this.whole.has(upload.digest)) this.waste.add(upload);
    else
      this.whole.set(upload.digest, {
        ...upload,
        unclaimed: 0,
        uploaders: new Set(),
        uploadedAtMs: 0,
        claimedAtMs: 0,
      });
  }

  private isAwaited({ unclaimed, uploadedAtMs, claimedAtMs }: RegisteredUpload): boolean {
    const nowMs = this.options.now();
    if (unclaimed > 0 && nowMs < uploadedAtMs + UNCLAIMED_LIFETIME_MS) return true;
    return nowMs < claimedAtMs + CLAIMED_LIFETIME_MS;
  }

  private find(digest: string): RegisteredUpload {
    const registered = this.whole.get(digest);
    if (!registered) throw missing(digest);
    return registered;
  }
}

/** Knowing a digest is not enough to be given somebody's file. */
async function requireSame(known: Upload, data: AsyncIterable<Uint8Array>): Promise<Upload> {
  const hash = createHash('sha256');
  let sizeBytes = 0;
  for await (const piece of data) {
    hash.update(piece);
    if ((sizeBytes += piece.length) > known.sizeBytes) break;
  }
  if (hash.digest('hex') === known.digest) return known;
  throw new UserError('The file changed while it was being sent. Submit again.');
}

function missing(digest: string): UserError {
  return new UserError(
    `The master holds no upload with digest ${digest.slice(0, 64)}. Submit again, which uploads it anew.`,
    'not-found',
  );
}

async function* inChunks(data: AsyncIterable<Uint8Array>): AsyncIterable<Uint8Array> {
  let rest = Buffer.alloc(0);
  for await (const piece of data) {
    rest = Buffer.concat([rest, piece]);
    for (; rest.length >= CHUNK_BYTES; rest = rest.subarray(CHUNK_BYTES))
      yield rest.subarray(0, CHUNK_BYTES);
  }
  if (rest.length > 0) yield rest;
}
