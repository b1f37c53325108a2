import { createRedactor, REDACTED } from '../../common/config/redaction.js';
import type { Settings } from '../../common/config/settings.js';

/** Hides secrets in what the worker writes or reports about a child. */
export interface ChildRedactor {
  command(words: string[]): string[];
  text(text: string): string;
}

const FLAG = /^--?[\w.-]+$/;
/** Not a URL, whose password may come before its first `=`. */
const ASSIGNMENT = /^(?![^=]*:\/\/)([^=\s]+)=(.*)$/s;
const NAMED_VALUE = /(?<![\w.-])([\w.-]{1,200})=("[^"]*"|'[^']*'|\S+)/g;
const URL_WITH_USER = /:\/\/[^\s/]+@/g;

export function createChildRedactor(settings: Settings, secret: string | undefined): ChildRedactor {
  const redact = createRedactor(settings);
  const withoutSecret = (text: string): string =>
    secret ? text.replaceAll(secret, REDACTED) : text;
  const withoutUrlPasswords = (text: string): string =>
    text.replace(URL_WITH_USER, (url) => redact('', url));
  // Only named values are masked, as "Unexpected token" is just the kind of line that tells.
  const maskText = (text: string): string =>
    withoutUrlPasswords(withoutSecret(text)).replace(
      NAMED_VALUE,
      (_, name: string, value: string) => `${name}=${redact(name, value)}`,
    );
  const maskWord = (word: string, before = ''): string => {
    if (FLAG.test(before) && redact(before, '') === REDACTED) return REDACTED;
    // Here a value runs to the end of its word, spaces and all.
    const [, name, value = ''] = ASSIGNMENT.exec(word) ?? [];
    return name ? withoutSecret(`${name}=${redact(name, value)}`) : maskText(word);
  };
  return {
    command: (words) => words.map((word, index) => maskWord(word, words[index - 1])),
    text: maskText,
  };
}
