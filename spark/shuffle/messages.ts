// The bodies of shuffle requests and replies: an id byte, then fields.
import { ProtocolError, WireReader, WireWriter } from '../transport/wire.js';
import type { ExecutorDirs } from './layout.js';

export interface FetchRequest {
  executorId: string;
  shuffleId: number;
  mapIds: readonly number[];
  /** For each map: its partitions or, with `batch`, the first and the one past the last. */
  reduceIds: readonly (readonly number[])[];
  batch: boolean;
}

export interface DiagnoseRequest {
  executorId: string;
  shuffleId: number;
  mapId: number;
  reduceId: number;
  /** Of the bytes as the reader got them. */
  checksum: number;
  algorithm: string;
}

export type ShuffleRequest = { applicationId: string } & (
  | { type: 'open-blocks'; executorId: string; blockIds: readonly string[] }
  | ({ type: 'register-executor'; executorId: string; shuffleManager: string } & ExecutorDirs)
  | { type: 'remove-blocks'; executorId: string; blockIds: readonly string[] }
  | ({ type: 'fetch-blocks' } & FetchRequest)
  | { type: 'get-local-dirs'; executorIds: readonly string[] }
  | ({ type: 'diagnose' } & DiagnoseRequest)
);

const CAUSES = ['disk', 'network', 'unknown', 'checksums-agree', 'unsupported-algorithm'] as const;
export type CorruptionCause = (typeof CAUSES)[number];

const IDS = {
  'open-blocks': 0,
  'register-executor': 2,
  'stream-handle': 3,
  'remove-blocks': 7,
  'blocks-removed': 8,
  'fetch-blocks': 9,
  'get-local-dirs': 10,
  'local-dirs': 11,
  diagnose: 16,
  'corruption-cause': 17,
} as const;

/** The tags of SASL and of the two AES handshakes. */
const AUTHENTICATION_IDS = [0xea, 0xfa, 0xfb];

export function decodeRequest(body: Buffer): ShuffleRequest {
  const fields = new WireReader(body);
  const id = fields.u8();
  const target = (): { applicationId: string; executorId: string } => ({
    applicationId: fields.string(),
    executorId: fields.string(),
  });
  switch (id) {
    case IDS['open-blocks']:
      return { type: 'open-blocks', ...target(), blockIds: fields.strings() };
    case IDS['remove-blocks']:
      return { type: 'remove-blocks', ...target(), blockIds: fields.strings() };
    case IDS['register-executor']:
      return {
        type: 'register-executor',
        ...target(),
        localDirs: fields.strings(),
        subDirsPerLocalDir: fields.i32(),
        shuffleManager: fields.string(),
      };
    case IDS['fetch-blocks']:
      return {
        type: 'fetch-blocks',
        ...target(),
        shuffleId: fields.i32(),
        mapIds: fields.array(() => fields.long()),
        reduceIds: fields.array(() => fields.array(() => fields.i32())),
        batch: fields.u8() !== 0,
      };
    case IDS['get-local-dirs']:
      return {
        type: 'get-local-dirs',
        applicationId: fields.string(),
        executorIds: fields.strings(),
      };
    case IDS.diagnose:
      return {
        type: 'diagnose',
        ...target(),
        shuffleId: fields.i32(),
        mapId: fields.long(),
        reduceId: fields.i32(),
        checksum: fields.long(),
        algorithm: fields.string(),
      };
    default:
      throw new ProtocolError(
        AUTHENTICATION_IDS.includes(id)
          ? 'the client tries to authenticate, but spark.authenticate is off here'
          : `shuffle message ${id} is not served`,
      );
  }
}

export function encodeRequest(request: ShuffleRequest): Buffer {
  const fields = new WireWriter().u8(IDS[request.type]).string(request.applicationId);
  if (request.type === 'get-local-dirs') return fields.strings(request.executorIds).finish();
  fields.string(request.executorId);
  switch (request.type) {
    case 'open-blocks':
    case 'remove-blocks':
      return fields.strings(request.blockIds).finish();
    case 'register-executor':
      fields.strings(request.localDirs).i32(request.subDirsPerLocalDir);
      return fields.string(request.shuffleManager).finish();
    case 'fetch-blocks':
      fields.i32(request.shuffleId).array(request.mapIds, (mapId) => fields.i64(mapId));
      fields.array(request.reduceIds, (ids) => fields.array(ids, (id) => fields.i32(id)));
      return fields.u8(Number(request.batch)).finish();
    case 'diagnose':
      fields.i32(request.shuffleId).i64(request.mapId).i32(request.reduceId);
      return fields.i64(request.checksum).string(request.algorithm).finish();
  }
}

export interface StreamHandle {
  streamId: bigint;
  chunkCount: number;
}

export function encodeStreamHandle({ streamId, chunkCount }: StreamHandle): Buffer {
  return new WireWriter().u8(IDS['stream-handle']).i64(streamId).i32(chunkCount).finish();
}

export function decodeStreamHandle(body: Buffer): StreamHandle {
  const fields = replyFields(body, 'stream-handle');
  return { streamId: fields.i64(), chunkCount: fields.i32() };
}

export function encodeBlocksRemoved(count: number): Buffer {
  return new WireWriter().u8(IDS['blocks-removed']).i32(count).finish();
}

export function encodeLocalDirs(byExecutor: Map<string, readonly string[]>): Buffer {
  const dirs = [...byExecutor.values()];
  const fields = new WireWriter().u8(IDS['local-dirs']).strings([...byExecutor.keys()]);
  fields.array(dirs, (own) => fields.i32(own.length));
  return fields.strings(dirs.flat()).finish();
}

export function encodeCorruptionCause(cause: CorruptionCause): Buffer {
  return Buffer.of(IDS['corruption-cause'], CAUSES.indexOf(cause));
}

export function decodeCorruptionCause(body: Buffer): CorruptionCause {
  return CAUSES[replyFields(body, 'corruption-cause').u8()] ?? 'unknown';
}

function replyFields(body: Buffer, type: keyof typeof IDS): WireReader {
  const fields = new WireReader(body);
  if (fields.u8() !== IDS[type]) throw new ProtocolError(`the reply is not a ${type}`);
  return fields;
}
