export const REDACTED = '*********(redacted)';

/** Masked whatever spark.redaction.regex says, so that narrowing it cannot expose credentials. */
const SECRET_NAME = /secret|password|access[._]?key|token$/i;
/** A password may hold spaces, unless it could be a port or an IPv6 address with prose after it. */
const URL_PASSWORD = /(:\/\/[^\s/:@[]*:)(?!\d+[.,;:)'"]*\s)[^/\n]+@|(:\/\/[^\s/:@]*:)[^\s/]+@/g;
/** The start of a `-Dname=value` option or of a `name=value` parameter. */
const SECRET_ASSIGNMENT = /(?:secret|password|token|access[._]?key)[\w.-]{0,100}=/i;

/** Returns the value, or a mask if its key or the value itself looks secret. */
export type Redactor = (key: string, value: string) => string;

export function createRedactor(settings: { get(key: 'spark.redaction.regex'): RegExp }): Redactor {
  const pattern = settings.get('spark.redaction.regex');
  return (key, value) =>
    pattern.test(key) || pattern.test(value) ? REDACTED : maskSecrets(key, value);
}

/** The part of redaction that no setting changes. */
export function maskSecrets(key: string, value: string): string {
  // Quoting makes the end of an embedded secret uncertain, so the whole value goes.
  if (SECRET_NAME.test(key) || SECRET_ASSIGNMENT.test(value)) return REDACTED;
  return maskUrlPasswords(value);
}

export function maskUrlPasswords(text: string): string {
  return text.replace(URL_PASSWORD, `$1$2${REDACTED}@`);
}
