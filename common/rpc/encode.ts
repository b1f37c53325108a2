import { BinaryWriter } from '@bufbuild/protobuf/wire';

export interface Codec<T> {
  encode(message: T, writer?: BinaryWriter): { finish(): Uint8Array };
  decode(input: Uint8Array): T;
}

/** A writer that has grown past this is let go, and its output is not copied again. */
const MAX_SMALL_BYTES = 16 * 1024;

let spare: BinaryWriter | undefined;

/** Reuses one writer, as allocating its buffer costs more than encoding a small message. */
export function encode<T>(codec: Codec<T>, message: T): Buffer {
  const writer = spare ?? new BinaryWriter();
  // One that throws is left half written.
  spare = undefined;
  const bytes = codec.encode(message, writer).finish();
  if (bytes.length > MAX_SMALL_BYTES)
    return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  spare = writer;
  return Buffer.from(bytes);
}
