import { lazyModule } from './lazy-module.js';

export type CodecName = 'zstd' | 'lz4' | 'snappy';

export interface Codec {
  /** Only zstd has levels. */
  compress(bytes: Buffer, level?: number): Uint8Array;
  decompress(block: Buffer): Uint8Array;
  /** The size that the block claims to expand to, which a reader checks before it believes it. */
  expandedBytes(block: Buffer): number;
}

const loaders = new Map<CodecName, () => Promise<Codec>>();

export function loadCodec(name: CodecName): Promise<Codec> {
  if (!loaders.has(name)) loaders.set(name, lazyModule(LOADERS[name]));
  return loaders.get(name)!();
}

const LOADERS: Record<CodecName, () => Promise<Codec>> = {
  async zstd() {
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
