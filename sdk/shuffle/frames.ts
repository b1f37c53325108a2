import { createCipheriv, createDecipheriv, type CipherGCMTypes, randomBytes } from 'node:crypto';
import { crc32 } from 'node:zlib';
import { type CodecName, loadCodec } from '../../common/codecs.js';

/** One reversible step between records and what is stored. */
interface Layer {
  wrap(bytes: Buffer): Uint8Array;
  unwrap(bytes: Buffer): Uint8Array;
}

/** Records are gathered into frames of about this size. */
export const FRAME_BYTES = 64 * 1024;
const HEADER_BYTES = 8;
/** Not zero, so that a run of zeroed bytes is no valid frame. */
const CHECKSUM_SEED = 0x48454152;
const NONCE_BYTES = 12;
const TAG_BYTES = 16;
const ZSTD_LEVEL = 1;

export class CorruptDataError extends Error {
  override readonly name = 'CorruptDataError';
}

/**
 * Shuffle and spill files are runs of frames: a length, a CRC-32, then compressed and perhaps
 * encrypted records. Frames stand alone, so files can be joined without being decoded.
 */
export class FrameFormat {
  private constructor(private readonly layers: readonly Layer[]) {}

  /** An empty key means no encryption. */
  static async create(codec: CodecName | undefined, key: Uint8Array): Promise<FrameFormat> {
    const layers = codec ? [await compression(codec)] : [];
    return new FrameFormat(key.length > 0 ? [...layers, encryption(key)] : layers);
  }

  seal(records: Buffer): Buffer {
    const payload = this.layers.reduce((bytes, layer) => asBuffer(layer.wrap(bytes)), records);
    const frame = Buffer.allocUnsafe(HEADER_BYTES + payload.length);
    frame.writeUInt32LE(payload.length, 0);
    frame.writeUInt32LE(crc32(payload, CHECKSUM_SEED), 4);
    frame.set(payload, HEADER_BYTES);
    return frame;
  }

  open(frame: Buffer): Buffer {
    const payload = frame.subarray(HEADER_BYTES);
    if (crc32(payload, CHECKSUM_SEED) !== frame.readUInt32LE(4)) {
      throw new CorruptDataError('its checksum does not match');
    }
    try {
      return this.layers.reduceRight((bytes, layer) => asBuffer(layer.unwrap(bytes)), payload);
    } catch (cause) {
      throw new CorruptDataError('it cannot be decrypted or decompressed', { cause });
    }
  }
}

/** Finds the frames in a run of known size that arrives in pieces of any size. */
export class FrameSplitter {
  private pieces: Buffer[] = [];
  private heldBytes = 0;
  private neededBytes = HEADER_BYTES;

  constructor(private unreadBytes: number) {}

  /** The frames that this piece completes. */
  push(piece: Buffer): Buffer[] {
    this.pieces.push(piece);
    this.heldBytes += piece.length;
    if (this.heldBytes < this.neededBytes) return [];
    let rest = this.pieces.length === 1 ? piece : Buffer.concat(this.pieces);
    const frames = [];
    while (rest.length >= (this.neededBytes = this.nextFrameBytes(rest))) {
      frames.push(rest.subarray(0, this.neededBytes));
      rest = rest.subarray(this.neededBytes);
      this.unreadBytes -= this.neededBytes;
    }
    this.pieces = rest.length > 0 ? [rest] : [];
    this.heldBytes = rest.length;
    return frames;
  }

  end(): void {
    if (this.unreadBytes !== 0 || this.heldBytes !== 0) {
      throw new CorruptDataError('it is not of the size that was written');
    }
  }

  private nextFrameBytes(bytes: Buffer): number {
    if (bytes.length < HEADER_BYTES) return HEADER_BYTES;
    const frameBytes = HEADER_BYTES + bytes.readUInt32LE(0);
    if (frameBytes > this.unreadBytes) throw new CorruptDataError('a frame runs past its end');
    return frameBytes;
  }
}

async function compression(name: CodecName): Promise<Layer> {
  const codec = await loadCodec(name);
  return {
    wrap: (bytes) => codec.compress(bytes, ZSTD_LEVEL),
    unwrap: (bytes) => codec.decompress(bytes),
  };
}

function encryption(key: Uint8Array): Layer {
  const algorithm = `aes-${key.length * 8}-gcm` as CipherGCMTypes;
  return {
    wrap(bytes) {
      const nonce = randomBytes(NONCE_BYTES);
      const cipher = createCipheriv(algorithm, key, nonce);
      return Buffer.concat([nonce, cipher.update(bytes), cipher.final(), cipher.getAuthTag()]);
    },
    unwrap(bytes) {
      const decipher = createDecipheriv(algorithm, key, bytes.subarray(0, NONCE_BYTES));
      decipher.setAuthTag(bytes.subarray(-TAG_BYTES));
      const plain = decipher.update(bytes.subarray(NONCE_BYTES, -TAG_BYTES));
      decipher.final();
      return plain;
    },
  };
}

export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}
