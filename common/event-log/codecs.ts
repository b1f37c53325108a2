import { type Codec, loadCodec } from '../codecs.js';
import { UserError } from '../errors.js';

export type Extension = 'zst' | 'lz4' | 'snappy';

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

export function codecFor(extension: Extension): Promise<Codec> {
  return loadCodec(extension === 'zst' ? 'zstd' : extension);
}
