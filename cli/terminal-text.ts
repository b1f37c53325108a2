/** Users' names and messages without the control characters that would steer a terminal. */
export function printable(text: string): string {
  return text.replace(/[^\P{Cc}\n\t]/gu, '\uFFFD');
}

/** Left-aligned columns under a heading row. */
export function table(heading: string[], rows: (string | number)[][]): string {
  const lines = [heading, ...rows].map((row) =>
    row.map((cell) => printable(String(cell)).replace(/\s/g, ' ')),
  );
  const widths = heading.map((_, column) =>
    lines.reduce((widest, row) => Math.max(widest, row[column]!.length), 0),
  );
  return lines
    .map((row) =>
      row
        .map((cell, column) => cell.padEnd(widths[column]!))
        .join('  ')
        .trimEnd(),
    )
    .join('\n');
}

/** Leaves out the columns that are empty, as some are on a cluster without queues or labels. */
export function tableOfUsed(heading: string[], rows: (string | number)[][]): string {
  const used = heading.map((_, column) => rows.some((row) => row[column] !== ''));
  const narrowed = <T>(row: T[]): T[] => row.filter((_, column) => used[column]);
  return table(narrowed(heading), rows.map(narrowed));
}

export function indent(text: string): string {
  return printable(text).replace(/^/gm, '  ');
}
