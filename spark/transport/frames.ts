import {
  ProtocolError,
  type WireReader,
  WireWriter,
  writeI32,
  writeI64,
  writeLong,
} from './wire.js';

/** The `sizeBytes` of a `chunk` or `stream` follow it on the wire, and are no part of the value. */
export type Frame =
  | { type: 'chunk-request'; streamId: bigint; chunkIndex: number }
  | { type: 'chunk'; streamId: bigint; chunkIndex: number; sizeBytes: number }
  | { type: 'chunk-failure'; streamId: bigint; chunkIndex: number; error: string }
  | { type: 'rpc-request'; requestId: bigint; body: Buffer }
  | { type: 'rpc-response'; requestId: bigint; body: Buffer }
  | { type: 'rpc-failure'; requestId: bigint; error: string }
  | { type: 'stream-request'; name: string }
  | { type: 'stream'; name: string; sizeBytes: number }
  | { type: 'stream-failure'; name: string; error: string }
  | { type: 'one-way'; body: Buffer };

/** By the type byte. Types 10 to 12 are uploads and push-based shuffle, which only YARN uses. */
const FRAME_TYPES = [
  'chunk-request',
  'chunk',
  'chunk-failure',
  'rpc-request',
  'rpc-response',
  'rpc-failure',
  'stream-request',
  'stream',
  'stream-failure',
  'one-way',
] as const;

export const LENGTH_BYTES = 8;
export const CHUNK_HEADER_BYTES = LENGTH_BYTES + 1 + 8 + 4;
/** Spark's decoder refuses longer frames; a larger block must travel as a stream. */
export const MAX_CHUNK_BYTES = 2 ** 31 - 2 - (CHUNK_HEADER_BYTES - LENGTH_BYTES);

export function frameType(code: number): Frame['type'] {
  const type = FRAME_TYPES[code];
  if (type === undefined) throw new ProtocolError(`frame type ${code} is not served`);
  return type;
}

/** Reads the fields after the type byte. `frameBytes` is the frame's length field. */
export function readFrame(type: Frame['type'], fields: WireReader, frameBytes: number): Frame {
  switch (type) {
    case 'chunk-request':
      return { type, streamId: fields.i64(), chunkIndex: fields.i32() };
    case 'chunk': {
      const sizeBytes = frameBytes - CHUNK_HEADER_BYTES;
      return { type, streamId: fields.i64(), chunkIndex: fields.i32(), sizeBytes };
    }
    case 'chunk-failure':
      return { type, streamId: fields.i64(), chunkIndex: fields.i32(), error: fields.string() };
    case 'rpc-request':
    case 'rpc-response':
      return { type, requestId: fields.i64(), body: fields.bytes() };
    case 'rpc-failure':
      return { type, requestId: fields.i64(), error: fields.string() };
    case 'stream-request':
      return { type, name: fields.string() };
    case 'stream': {
      const frame = { type, name: fields.string(), sizeBytes: fields.long() };
      if (frame.sizeBytes < 0) throw new ProtocolError('a stream has a negative size');
      return frame;
    }
    case 'stream-failure':
      return { type, name: fields.string(), error: fields.string() };
    case 'one-way':
      return { type, body: fields.bytes() };
  }
}

export function encodeFrame(frame: Frame): Buffer {
  if (frame.type === 'chunk' || frame.type === 'chunk-request')
    return encodeChunkFrame(frame, Buffer.allocUnsafe(CHUNK_HEADER_BYTES));
  const fields = new WireWriter().i32(0).i32(0).u8(FRAME_TYPES.indexOf(frame.type));
  // Every type has its fields in this one order.
  if ('streamId' in frame) fields.i64(frame.streamId).i32(frame.chunkIndex);
  if ('requestId' in frame) fields.i64(frame.requestId);
  if ('name' in frame) fields.string(frame.name);
  if ('error' in frame) fields.string(frame.error);
  if ('body' in frame) fields.bytes(frame.body);
  if (frame.type === 'stream') fields.i64(frame.sizeBytes);
  const bytes = fields.finish();
  bytes.writeUInt32BE(bytes.length, 4);
  return bytes;
}

/** One of these passes for every block, so they go without a writer, into bytes that can be reused. */
export function encodeChunkFrame(
  frame: Extract<Frame, { type: 'chunk' | 'chunk-request' }>,
  bytes: Buffer,
): Buffer {
  writeLong(bytes, CHUNK_HEADER_BYTES + (frame.type === 'chunk' ? frame.sizeBytes : 0), 0);
  bytes[LENGTH_BYTES] = FRAME_TYPES.indexOf(frame.type);
  writeI64(bytes, frame.streamId, LENGTH_BYTES + 1);
  writeI32(bytes, frame.chunkIndex, LENGTH_BYTES + 9);
  return bytes;
}
