import { twinKeys } from '../../common/config/catalogue.js';
import { referenceResolver } from '../../common/config/references.js';
import { INVISIBLE } from '../../common/config/settings-file.js';
import { describeBadValue, type Entry, Settings } from '../../common/config/settings.js';
import { messageOf } from '../../common/errors.js';
import { error, type Finding, warning } from './finding.js';
import { isForeign, lookUpKey, typeOf } from './known-key.js';
import { adviceForKey } from './suggest.js';

const COMMENT = /\s(#|\/\/\s)/;
const NEVER_HAS_SPACES = /^spark\.(master|serializer)$|\.(host|bindAddress|url)$/;
const LINE_NUMBER = /:\d+$/;

/** What is wrong with single keys and values, among the entries that one process reads. */
export function checkEntries(entries: Entry[], environment: NodeJS.ProcessEnv): Finding[] {
  const settings = new Settings(entries);
  const last = new Map(entries.map((entry) => [entry.key, entry]));
  const resolve = referenceResolver(entries, environment);
  return entries.flatMap((entry) => {
    const winner = last.get(entry.key)!;
    if (winner !== entry && fileOf(winner) === fileOf(entry)) {
      const repeated = `${entry.key} is set again at ${winner.source}, which wins.`;
      return winner.value === entry.value ? [] : [warning(entry.source, repeated)];
    }
    const superseded = settings.isSuperseded(entry);
    return [...checkKey(entry, superseded), ...(superseded ? [] : checkValue(entry, resolve))];
  });
}

function fileOf({ source }: Entry): string {
  return source.replace(LINE_NUMBER, '');
}

function checkKey({ key, source }: Entry, superseded: boolean): Finding[] {
  const known = lookUpKey(key);
  if (!known) return checkUnknownKey(key, source);
  if (known.status === 'without-effect') {
    const instead = known.successor ? ` See ${known.successor}.` : '';
    return [warning(source, `${key} has no effect here. ${known.reason}${instead}`)];
  }
  if (known.key === key || known.key.includes('*') || twinKeys.get(known.key) === key) return [];
  const remedy = superseded ? 'which is set too and wins' : 'and is still read';
  return [warning(source, `${key} is the former name of ${known.key}, ${remedy}.`)];
}

function checkUnknownKey(key: string, source: string): Finding[] {
  if (key === 'export' || key === '--conf')
    return [warning(source, `A line that begins with "${key}" is ignored. Begin with the key.`)];
  const advice = adviceForKey(key);
  // Only Spark's keys are read, so `Spark.x` and the like are always a slip.
  if (!advice && isForeign(key) && !/^(?!spark\.)\W*spark[._]/i.test(key)) return [];
  return [warning(source, `${key} is not a known key. ${advice ?? ''}`.trim())];
}

function checkValue(written: Entry, resolve: (entry: Entry) => Entry): Finding[] {
  const { key, value, source } = written;
  const type = typeOf(lookUpKey(key));
  try {
    const entry = type ? resolve(written) : written;
    if (type && type.parse(entry.value) === undefined) {
      // The variable may well be set where the value is used.
      const report = entry.value.includes('${') ? warning : error;
      return [report(source, describeBadValue(type, entry))];
    }
  } catch (failure) {
    return [error(undefined, messageOf(failure))];
  }
  if (key.startsWith('spark.') && COMMENT.test(value)) {
    const report = NEVER_HAS_SPACES.test(key) ? error : warning;
    return [report(source, `The comment after ${key} is part of its value. Give it its own line.`)];
  }
  if (key.startsWith('spark.') && INVISIBLE.test(value.charAt(0) + value.slice(-1)))
    return [
      warning(
        source,
        `The value of ${key} begins or ends with an invisible character, which is part of it. Retype the line.`,
      ),
    ];
  if (type && !isForeign(key) && /^("[^"]*"|'[^']*')$/.test(value))
    return [warning(source, `The quotes around the value of ${key} are part of it.`)];
  if (key.startsWith('spark.') && /\sspark\.[\w.]+[ \t]+\S/.test(value) && !value.includes('-D'))
    return [warning(source, `The value of ${key} holds another key. Is a line break missing?`)];
  return [];
}
