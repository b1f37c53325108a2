import { isAnyArrayBuffer } from 'node:util/types';

const HEADER_BYTES = 8;
const EXPORT_SECTION = 7;
/** For tables, memories and globals: the id of their section, and their kind among exports. */
const STATE = [
  { section: 4, kind: 1, name: 'table' },
  { section: 5, kind: 2, name: 'memory' },
  { section: 6, kind: 3, name: 'global' },
];

interface Section {
  readonly start: number;
  readonly count: number;
  readonly itemsStart: number;
  readonly end: number;
}

/**
 * The module with all its tables, memories and globals exported, as what it kept to itself could
 * not be copied. Anything but a module's bytes is given back, for WebAssembly to deal with.
 */
export function exportAllState(source: unknown): unknown {
  if (!ArrayBuffer.isView(source) && !isAnyArrayBuffer(source)) return source;
  const bytes = ArrayBuffer.isView(source)
    ? Buffer.from(source.buffer, source.byteOffset, source.byteLength)
    : Buffer.from(source);
  const sections = sectionsOf(bytes);
  const exports = sections?.get(EXPORT_SECTION);
  if (!exports) return source;
  const imported = importedKinds(bytes, sections!.get(2));
  const added = STATE.flatMap(({ section, kind, name }) => {
    const first = imported.filter((each) => each === kind).length;
    return Array.from({ length: sections!.get(section)?.count ?? 0 }, (_, index) => {
      const label = Buffer.from(`$hearth$${name}${index}`);
      return Buffer.from([label.length, ...label, kind, ...encodeNumber(first + index)]);
    });
  });
  const body = Buffer.concat([
    Buffer.from(encodeNumber(exports.count + added.length)),
    bytes.subarray(exports.itemsStart, exports.end),
    ...added,
  ]);
  const head = Buffer.from([EXPORT_SECTION, ...encodeNumber(body.length)]);
  return Buffer.concat([bytes.subarray(0, exports.start), head, body, bytes.subarray(exports.end)]);
}

function sectionsOf(bytes: Buffer): Map<number, Section> | undefined {
  if (bytes.toString('latin1', 0, 4) !== '\0asm') return undefined;
  const sections = new Map<number, Section>();
  for (let start = HEADER_BYTES; start < bytes.length;) {
    const [sizeBytes, bodyStart] = readNumber(bytes, start + 1);
    const [count, itemsStart] = readNumber(bytes, bodyStart);
    const end = bodyStart + sizeBytes;
    if (end > bytes.length) return undefined;
    sections.set(bytes[start]!, { start, count, itemsStart, end });
    start = end;
  }
  return sections;
}

/** Imports are numbered before a module's own. */
function importedKinds(bytes: Buffer, section: Section | undefined): number[] {
  const kinds: number[] = [];
  let at = section?.itemsStart ?? 0;
  const next = (): number => {
    const [value, end] = readNumber(bytes, at);
    at = end;
    return value;
  };
  const skipName = (): void => {
    const length = next();
    at += length;
  };
  const skipLimits = (): void => {
    if (next() & 1) next();
    next();
  };
  while (section && at < section.end) {
    skipName();
    skipName();
    const kind = next();
    kinds.push(kind);
    if (kind !== 2) next();
    if (kind === 1 || kind === 2) skipLimits();
    else if (kind !== 0) next();
  }
  return kinds;
}

/** Unsigned LEB128. Gives the value, and where it ends. */
function readNumber(bytes: Buffer, start: number): [number, number] {
  let value = 0;
  for (let at = start; ; at++) {
    const byte = bytes[at] ?? 0;
    value += (byte & 0x7f) * 128 ** (at - start);
    if (byte < 0x80) return [value, at + 1];
  }
}

function encodeNumber(value: number): number[] {
  return value < 0x80 ? [value] : [(value & 0x7f) | 0x80, ...encodeNumber(value >>> 7)];
}
