import { expect, test } from 'vitest';
import { createRedactor, REDACTED } from './redaction.js';
import { Settings } from './settings.js';

const redactor = (pattern: string) =>
  createRedactor(Settings.of({ 'spark.redaction.regex': pattern }));

test("Spark's pattern looks at the key and at the value", () => {
  const redact = createRedactor(new Settings());
  expect(redact('spark.my.TOKEN.file', 'x')).toBe(REDACTED);
  expect(redact('spark.a', 'my Secret')).toBe(REDACTED);
  expect(redact('spark.a', 'abfss://box@account/a:b@c')).toBe('abfss://box@account/a:b@c');
});

test.each([
  ['(?i)pin|(?i)code', 'CODE', true],
  ['(?i:pin)', 'PIN', true],
  ['pin', 'PIN', false],
  ['\\Qa.b\\E', 'a.b', true],
  ['\\Qa.b\\E', 'axb', false],
])('%s against %s', (pattern, key, masked) => {
  expect(redactor(pattern)(key, 'x') === REDACTED).toBe(masked);
});

test('syntax that JavaScript would misread is refused', () => {
  expect(() => redactor('\\p{Alpha}')).toThrow('must be a regular expression');
});

test.each([
  ['spark.authenticate.secret', 'hunter2'],
  ['spark.ssl.keyStorePassword', 'hunter2'],
  ['spark.hearth.token', 'hunter2'],
  ['spark.executor.extraJavaOptions', '-Xss1m -Ddb.password="a hunter2"'],
  ['spark.a', 'https://me:p@hunter2@host/'],
  ['spark.b', 'https://me:a hunter2@host/'],
])('%s is masked whatever the pattern', (key, value) => {
  expect(redactor('^$')(key, value)).not.toContain('hunter2');
});
