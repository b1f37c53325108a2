import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchFolder } from '../../tests/support/scratch.js';
import { reachedDriver } from './arrival.js';

const REGISTERED = 'INFO CoarseGrainedExecutorBackend: Successfully registered with driver\n';

test.each([
  ['used its scratch folder in silence', true, '', true],
  ['logged its registration', false, REGISTERED, true],
  ['did neither', false, 'Error: Could not create the Java Virtual Machine.', false],
  ['could not be set up', true, `${REGISTERED}ERROR Unable to create executor due to x`, false],
  ['threw while it started', true, 'Exception in thread "main" java.lang.Error', false],
  ['ran a task whose program threw', true, 'Exception in thread "main" x', true, 52],
])('an executor that %s', (_, usedScratch, output, reached, code = 1) => {
  const folder = scratchFolder();
  const startedAtMs = Date.now() + (usedScratch ? -60_000 : 60_000);
  expect(reachedDriver([join(folder, 'gone'), folder], startedAtMs, { code, output })).toBe(
    reached,
  );
});
