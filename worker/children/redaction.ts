import {
  createRedactor,
  maskUrlPasswords,
  REDACTED,
  type Redactor,
} from '../../common/config/redaction.js';
import type { Settings } from '../../common/config/settings.js';
import { maskUserSecrets } from '../../common/security/user-secret.js';

/** Hides secrets in what the worker writes or reports about a child. */
export interface ChildRedactor {
  command(words: string[]): string[];
  text(text: string): string;
}

type Unit = 'word' | 'lines';

const FLAG = /^--?[\w.-]+$/;
/** Not a URL, whose password may come before its first `=`. */
const ASSIGNMENT = /^(?![^=]*:\/\/)([^=\s]+)=(.*)$/s;
const NAMED_VALUE = /(?<![\w.-])([\w.-]{1,200})=(?:("(?:\\.|[^"\\])*"|'[^']*')|\S*)/gs;
const URL_WITH_USER = /:\/\/[^\s/]+@/g;

export function createChildRedactor(settings: Settings, secret: string | undefined): ChildRedactor {
  const redact = createRedactor(settings);
  const withoutSecret = (text: string): string =>
    secret ? maskUserSecrets(text, REDACTED).replaceAll(secret, REDACTED) : text;
  // Named values go first, as an `@` in one would pass for the end of a URL's password.
  const maskText = (text: string, unit: Unit): string =>
    maskUrlPasswords(maskNamedValues(withoutSecret(text), unit, redact)).replace(
      URL_WITH_USER,
      (url) => redact('', url),
    );
  const maskWord = (word: string, before = ''): string => {
    if (FLAG.test(before) && redact(before, '') === REDACTED) return REDACTED;
    // Here a value runs to the end of its word, spaces and all.
    const [, name, value = ''] = ASSIGNMENT.exec(word) ?? [];
    return name ? withoutSecret(`${name}=${redact(name, value)}`) : maskText(word, 'word');
  };
  return {
    command: (words) => words.map((word, index) => maskWord(word, words[index - 1])),
    text: (text) => maskText(text, 'lines'),
  };
}

/**
 * Only named values are masked, as "Unexpected token" is just the kind of line that tells. A secret
 * may hold spaces, so where its end is uncertain, the rest of the word or line goes with it.
 */
function maskNamedValues(text: string, unit: Unit, redact: Redactor): string {
  let shown = '';
  let shownTo = 0;
  for (const match of text.matchAll(NAMED_VALUE)) {
    const [pair, name = '', quoted] = match;
    const value = pair.slice(name.length + 1);
    if (redact(name, value) !== REDACTED) continue;
    if (match.index >= shownTo) shown += `${text.slice(shownTo, match.index)}${name}=${REDACTED}`;
    if (unit === 'word') return shown;
    const end = match.index + pair.length;
    if (end <= shownTo) continue;
    const mayRunOn = value.includes('=') || (!quoted && redact(name, '') === REDACTED);
    shownTo = mayRunOn ? endOfLine(text, end) : end;
  }
  return shown + text.slice(shownTo);
}

function endOfLine(text: string, from: number): number {
  const at = text.indexOf('\n', from);
  return at < 0 ? text.length : at;
}
