export interface ValueType<T> {
  /** What a value looks like, for errors and the reference page. */
  readonly expects: string;
  /** Undefined if the text is not such a value. */
  parse(text: string): T | undefined;
}

interface Bounds {
  min?: number;
  max?: number;
}

export const text: ValueType<string> = { expects: 'text', parse: (value) => value };

/** Never empty, which Node would take for every address. */
export const host: ValueType<string> = {
  expects: 'a host name or address',
  parse: (value) => /^\S+$/.exec(value.trim())?.[0],
};

const BOOLEANS = new Map([
  ['true', true],
  ['false', false],
]);

export const boolean: ValueType<boolean> = {
  expects: 'true or false',
  parse: (value) => BOOLEANS.get(value.trim().toLowerCase()),
};

export const list: ValueType<string[]> = {
  expects: 'a comma-separated list',
  parse: (value) =>
    value
      .split(',')
      .map((item) => item.trim())
      .filter((item) => item !== ''),
};

/** Java's syntax, as far as JavaScript has it. An inline flag such as `(?i)` covers the whole. */
export const regex: ValueType<RegExp> = {
  expects: 'a regular expression',
  parse(value) {
    const flags = new Set<string>();
    const source = value.replace(
      /\\Q(.*?)(?:\\E|$)|\\.|\(\?([imsuU]+)([:)])/gs,
      (whole, quoted?: string, inline?: string, end?: string) => {
        if (quoted !== undefined) return quoted.replace(/\W/g, '\\$&');
        if (!inline) return whole;
        for (const flag of inline.replace(/u/gi, '')) flags.add(flag);
        return end === ':' ? '(?:' : '';
      },
    );
    // JavaScript would take Java's other letter escapes for the plain letter.
    if (/\\[AGHPRVZahepz]/.test(source.replaceAll('\\\\', ''))) return undefined;
    try {
      return new RegExp(source, [...flags].join(''));
    } catch {
      return undefined;
    }
  },
};

export function integer(bounds: Bounds = {}): ValueType<number> {
  return bounded('a whole number', bounds, (value) =>
    /^[+-]?\d+$/.test(value) ? Number(value) : undefined,
  );
}

export function decimal(bounds: Bounds = {}): ValueType<number> {
  return bounded('a number', bounds, (value) =>
    /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(value) ? Number(value) : undefined,
  );
}

export const port = integer({ min: 0, max: 65535 });

/** Any letter case reads as the spelling given here. */
export function oneOf<const T extends string>(...choices: T[]): ValueType<T> {
  return {
    expects: `one of ${choices.join(', ')}`,
    parse: (value) => choices.find((choice) => choice.toLowerCase() === value.trim().toLowerCase()),
  };
}

const MS_PER_UNIT = {
  us: 0.001,
  ms: 1,
  s: 1000,
  m: 60_000,
  min: 60_000,
  h: 3_600_000,
  d: 86_400_000,
};

/**
 * Reads as milliseconds. Bounds are in milliseconds. Files spell "never" as the JVM's largest number,
 * which reads as the largest that a protobuf message can carry.
 */
export function duration(bareUnit: 'ms' | 's', bounds: Bounds = { min: 0 }): ValueType<number> {
  const expects = `a time such as 500ms, 30s, 5min or 2h (a bare number is in ${bareUnit})`;
  const read = (value: string): number | undefined => {
    const timeMs = scaled(value, MS_PER_UNIT, bareUnit);
    return timeMs && Math.min(timeMs, Number.MAX_SAFE_INTEGER);
  };
  return bounded(expects, bounds, read, ' ms');
}

/** Node fires a timer of over 24.8 days at once. */
export const MAX_TIMER_MS = 24 * MS_PER_UNIT.d;

/** A duration for a timer. A huge one, which is how people write "never", reads as the longest. */
export function timerDuration(
  bareUnit: 'ms' | 's',
  { min = 0, longestMs = MAX_TIMER_MS } = {},
): ValueType<number> {
  const type = duration(bareUnit, { min });
  return {
    expects: type.expects,
    parse(value) {
      const timeMs = type.parse(value);
      return timeMs && Math.ceil(Math.min(timeMs, longestMs));
    },
  };
}

const BYTES_PER_UNIT: Record<string, number> = { b: 1 };
for (const [index, unit] of ['k', 'm', 'g', 't', 'p'].entries()) {
  for (const suffix of ['', 'b', 'i', 'ib']) BYTES_PER_UNIT[unit + suffix] = 1024 ** (index + 1);
}

/** Reads as bytes. Bounds are in bytes. */
export function size(bareUnit: 'b' | 'k' | 'm', bounds: Bounds = { min: 0 }): ValueType<number> {
  const bare = { b: 'bytes', k: 'KiB', m: 'MiB' }[bareUnit];
  const expects = `a size such as 64k, 512m or 2g (no fractions; a bare number is in ${bare})`;
  return bounded(expects, bounds, (value) => scaled(value, BYTES_PER_UNIT, bareUnit), ' bytes');
}

function scaled(
  value: string,
  units: Record<string, number>,
  bareUnit: string,
): number | undefined {
  const match = /^(-?\d+)([a-z]*)$/.exec(value.toLowerCase());
  const unit = match?.[2] || bareUnit;
  return match && Object.hasOwn(units, unit) ? Number(match[1]) * units[unit]! : undefined;
}

function bounded(
  kind: string,
  { min = -Infinity, max = Infinity }: Bounds,
  read: (value: string) => number | undefined,
  unit = '',
): ValueType<number> {
  const limits = [
    ...(min > -Infinity && !(unit && min === 0) ? [`at least ${min}${unit}`] : []),
    ...(max < Infinity ? [`at most ${max}${unit}`] : []),
  ];
  return {
    expects: limits.length > 0 ? `${kind}, ${limits.join(' and ')}` : kind,
    parse(value) {
      const number = read(value.trim());
      return number !== undefined && Number.isFinite(number) && number >= min && number <= max
        ? number
        : undefined;
    },
  };
}
