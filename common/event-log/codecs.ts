import { UserError } from '../errors.js';
import { lazyModule } from '../lazy-module.js';

export type Extension = 'zst' | 'lz4' | 'snappy';

export interface Codec {
  compress(bytes: Buffer): Uint8Array;
  decompress(block: Buffer): Uint8Array;
  /** The size that the block claims to expand to, which a reader checks before it believes it. */
  expandedBytes(block: Buffer): number;
}

const EXTENSIONS = new Map<string, Extension>([
  ['zstd', 'zst'],
  ['lz4', 'lz4'],
  ['snappy', 'snappy'],
]);

export function extensionOf(codecName: string): Extension {
  const name = codecName.toLowerCase().replace(/^org\.apache\.spark\.io\.|compressioncodec$/g, '');
  const extension = EXTENSIONS.get(name);
  if (extension) return extension;
  throw new UserError(
    `spark.eventLog.compression.codec is "${codecName}", but must be zstd, lz4 or snappy.`,
  );
}

const loaders = new Map<Extension, () => Promise<Codec>>();

export function loadCodec(extension: Extension): Promise<Codec> {
  if (!loaders.has(extension)) loaders.set(extension, lazyModule(LOADERS[extension]));
  return loaders.get(extension)!();
}

const LOADERS: Record<Extension, () => Promise<Codec>> = {
  async zst() {
    const zstd = await import('@bokuweb/zstd-wasm');
    await zstd.init();
    return { compress: zstd.compress, decompress: zstd.decompress, expandedBytes: zstdContentSize };
  },
  async lz4() {
    const lz4 = await import('lz4-napi');
    return {
      compress: (bytes) => lz4.compressSync(bytes),
      decompress: (block) => lz4.uncompressSync(block),
      expandedBytes: (block) => block.readUInt32LE(0),
    };
  },
  async snappy() {
    const snappy = await import('snappy');
    return {
      compress: (bytes) => snappy.compressSync(bytes),
      decompress: (block) => snappy.uncompressSync(block) as Buffer,
      expandedBytes: leadingVarint,
    };
  },
};

/** Frame_Content_Size of RFC 8878; Infinity if the frame does not give one that fits 32 bits. */
function zstdContentSize(frame: Buffer): number {
  const descriptor = frame.readUInt8(4);
  const singleSegment = (descriptor & 0x20) !== 0;
  const width = [singleSegment ? 1 : 0, 2, 4, 0][descriptor >> 6]!;
  if (width === 0 || (descriptor & 3) !== 0) return Infinity;
  return frame.readUIntLE(singleSegment ? 5 : 6, width) + (width === 2 ? 256 : 0);
}

function leadingVarint(block: Buffer): number {
  let value = 0;
  for (let at = 0; at < 5; at++) {
    const byte = block.readUInt8(at);
    value += (byte & 0x7f) * 128 ** at;
    if (byte < 0x80) return value;
  }
  return Infinity;
}
