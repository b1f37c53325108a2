import { SourceMap, type SourceMapPayload } from 'node:module';
import { basename } from 'node:path';
import { fileURLToPath } from 'node:url';
import { sourceOffset } from './source/edits.js';

export interface Position {
  readonly file: string;
  readonly line: number;
  readonly column: number;
}

const INLINE_MAP = '//# sourceMappingURL=data:application/json;base64,';

/** Finds the author's file and line for an offset in a bundle. It does no work until it is asked. */
export class BundleMap {
  private parsed?: { lineStarts: number[]; map?: SourceMap; root: string };

  constructor(private readonly readText: () => string) {}

  positionOf(offset: number): Position | undefined {
    const { lineStarts, map, root } = (this.parsed ??= this.parse());
    const line = lineStarts.findLastIndex((start) => start <= offset);
    const entry = map?.findEntry(line, offset - lineStarts[line]!);
    if (!entry || !('originalSource' in entry) || !entry.originalSource) return undefined;
    const url = new URL(entry.originalSource, root);
    const file = url.protocol === 'file:' ? fileURLToPath(url) : entry.originalSource;
    return { file, line: entry.originalLine + 1, column: entry.originalColumn + 1 };
  }

  private parse(): NonNullable<BundleMap['parsed']> {
    const text = this.readText();
    const lineStarts = [0];
    for (const { index } of text.matchAll(/[\n\u2028\u2029]/g)) lineStarts.push(index + 1);
    const at = text.lastIndexOf(INLINE_MAP);
    if (at < 0) return { lineStarts, root: 'file:///' };
    const json = Buffer.from(text.slice(at + INLINE_MAP.length), 'base64').toString();
    const payload = JSON.parse(json) as SourceMapPayload;
    return { lineStarts, map: new SourceMap(payload), root: payload.sourceRoot || 'file:///' };
  }
}

/** "job.ts:12". */
export function briefly(position: Position | undefined): string | undefined {
  return position && `${basename(position.file)}:${position.line}`;
}

const scripts = new Map<string, { map: BundleMap; shifts: readonly number[] }>();

/** Makes stacks name the author's lines for a script that was cut from a bundle and edited. */
export function traceScript(name: string, map: BundleMap, shifts: readonly number[]): void {
  if (scripts.size === 0) translateStacks();
  scripts.set(name, { map, shifts });
}

export function positionOfCall(site: NodeJS.CallSite): Position | undefined {
  const script = scripts.get(site.getScriptNameOrSourceURL() ?? '');
  return script?.map.positionOf(sourceOffset(script.shifts, site.getPosition()));
}

/** The calls that led to the caller, nearest first. */
export function captureCalls(limit: number): NodeJS.CallSite[] {
  const saved = {
    prepareStackTrace: Reflect.get(Error, 'prepareStackTrace') as unknown,
    stackTraceLimit: Error.stackTraceLimit,
  };
  Error.prepareStackTrace = (_error, sites) => sites;
  Error.stackTraceLimit = limit + 2;
  try {
    return (new Error().stack as unknown as NodeJS.CallSite[]).slice(2);
  } finally {
    Object.assign(Error, saved);
  }
}

function translateStacks(): void {
  type Format = (error: Error, frames: unknown[]) => unknown;
  const plain: Format = (error, frames) =>
    [Error.prototype.toString.call(error), ...frames].join('\n    at ');
  const format = (Reflect.get(Error, 'prepareStackTrace') as Format | undefined) ?? plain;
  Error.prepareStackTrace = (error, sites) =>
    format(
      error,
      sites.map((site) => {
        const position = positionOfCall(site);
        if (!position) return site;
        const place = `${position.file}:${position.line}:${position.column}`;
        const name = site.getFunctionName();
        const text = name && name !== 'eval' ? `${name} (${place})` : place;
        // Node's formatter may ask it more than its text.
        const bound = (key: 'isEval'): unknown => site[key]?.bind(site);
        return new Proxy(site, {
          get: (_, key) => (key === 'toString' ? () => text : bound(key as 'isEval')),
        });
      }),
    );
}
