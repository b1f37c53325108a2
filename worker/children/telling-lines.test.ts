import { expect, test } from 'vitest';
import { tellingLines } from './telling-lines.js';

test('an excerpt keeps the cause, and drops frames and routine lines', () => {
  const cause = [
    'Exception in thread "main" java.io.IOException: boom',
    'Caused by: java.net.BindException',
  ];
  const noise = Array.from(
    { length: 30 },
    (_, n) => `line ${n}\n\tat a.B.c(B.java:${n})\n25/01/01 INFO failed ${n}`,
  );
  expect(tellingLines([cause[0], ...noise, cause[1], ...noise].join('\n'))).toBe(cause.join('\n'));
  expect(tellingLines('plain words\r\n')).toBe('plain words');
  expect(tellingLines('x'.repeat(10_000))).toHaveLength(300);
});
