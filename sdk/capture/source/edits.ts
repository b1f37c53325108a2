/** Replaces a range of the source, which may be empty. */
export interface Edit {
  readonly start: number;
  readonly end: number;
  text: string;
}

export interface Range {
  readonly start: number;
  readonly end: number;
}

export interface EditedText {
  readonly code: string;
  /** Pairs of offsets, in the code and in the source, at which a run of unchanged text begins. */
  readonly shifts: number[];
}

export function insertion(at: number, text: string): Edit {
  return { start: at, end: at, text };
}

export function replacement({ start, end }: Range, text: string): Edit {
  return { start, end, text };
}

export function contains(outer: Range, inner: Range): boolean {
  return outer.start <= inner.start && inner.end <= outer.end;
}

/** Insertions at one place keep their order. An edit inside text that another replaces is dropped. */
export function applyEdits(
  source: string,
  range: Range,
  edits: readonly Edit[],
  prefix = '',
): EditedText {
  let code = prefix;
  let at = range.start;
  const shifts = [code.length, at];
  const inOrder = edits.toSorted(
    (a, b) => a.start - b.start || Number(a.end > a.start) - Number(b.end > b.start),
  );
  for (const { start, end, text } of inOrder) {
    if (start < at) continue;
    code += source.slice(at, start) + text;
    at = end;
    shifts.push(code.length, at);
  }
  return { code: code + source.slice(at, range.end), shifts };
}

/** Where an offset in edited code lies in the source. */
export function sourceOffset(shifts: readonly number[], offset: number): number {
  let [low, high] = [0, shifts.length / 2 - 1];
  while (low < high) {
    const middle = (low + high + 1) >>> 1;
    if (shifts[2 * middle]! <= offset) low = middle;
    else high = middle - 1;
  }
  const moved = shifts[2 * low + 1]! + Math.max(0, offset - shifts[2 * low]!);
  return Math.min(moved, shifts[2 * low + 3] ?? Infinity);
}
