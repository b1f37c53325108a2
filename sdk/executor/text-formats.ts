/** `gzip`, or the name of an encoding. */
export type Format = string;

/** A tar file's first header is this long. */
export const SNIFF_BYTES = 512;

const MOST_STRAY_NULS = 2;

const CONVERT = 'Convert it to UTF-8 text, plain or gzipped';
const UNPACK = 'Unpack it, and name the files in it';
/** Matched against the first bytes, in hexadecimal. */
const REFUSED: [RegExp, what: string, remedy?: string][] = [
  [/^(fffe0000|0000feff|((?!00)..000000){2}|(000000(?!00)..){2})/, 'UTF-32 text'],
  [/^504b0(304|506)/, 'a zip archive'],
  [/^.{514}7573746172(00|20)/, 'a tar archive', UNPACK],
  [/^377abcaf271c/, 'a 7z archive', UNPACK],
  [/^425a683.314159265359/, 'compressed with bzip2'],
  [/^fd377a585a00/, 'compressed with xz'],
  [/^28b52ffd/, 'compressed with zstd'],
  [/^04224d18/, 'compressed with lz4'],
  [/^5041523115/, 'a Parquet file'],
  [/^4f626a01/, 'an Avro file'],
  [/^255044462d3.2e/, 'a PDF file'],
  [/^d0cf11e0a1b11ae1/, 'an Office document'],
  [/^(89504e47|ffd8ff|474946383[79]61)/, 'an image'],
];
const FORMATS: [RegExp, Format][] = [
  [/^1f8b/, 'gzip'],
  [/^efbbbf/, 'utf-8'],
  [/^fffe/, 'utf-16le'],
  [/^feff/, 'utf-16be'],
];
const UNMARKED: [RegExp, Format][] = [
  [/^((?!00)..00){2}/, 'utf-16le'],
  [/^(00(?!00)..){2}/, 'utf-16be'],
];

/** What a file holds, from its first bytes. Its own byte-order mark outranks the job's `encoding`. */
export function sniff(bytes: Buffer, encoding: string | undefined): Format {
  const head = bytes.subarray(0, SNIFF_BYTES);
  const hex = head.toString('hex');
  const [, what, remedy = CONVERT] = REFUSED.find(([pattern]) => pattern.test(hex)) ?? [];
  if (what) throw new Error(`it is ${what}. ${remedy}`);
  const match = (formats: typeof FORMATS): Format | undefined =>
    formats.find(([pattern]) => pattern.test(hex))?.[1];
  const format = match(FORMATS) ?? encoding ?? match(UNMARKED) ?? 'utf-8';
  if (format === 'gzip' || encoding !== undefined || !isBinary(head, format)) return format;
  throw new Error(
    'it is not text, as it has many control characters near its start. If it is, give textFile its encoding',
  );
}

/** Text may have a few control characters, and Hive separates fields with the first three. */
function isBinary(head: Buffer, format: Format): boolean {
  const text = new TextDecoder(format).decode(head, { stream: true });
  // eslint-disable-next-line no-control-regex -- They are what it looks for.
  const controls = text.match(/[\x04-\x07\x0e-\x1a]/g)?.length ?? 0;
  const nuls = text.split('\0').length - 1;
  return nuls > MOST_STRAY_NULS || controls > Math.max(8, text.length / 32);
}

/** Whether a reader can begin after any LF byte. */
export function isSplittable(format: Format): boolean {
  return !/^(gzip|utf-16|iso-2022)/.test(format);
}
