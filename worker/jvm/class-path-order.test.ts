import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchFolder } from '../../tests/support/scratch.js';
import { canFollowJars } from './class-path-order.js';

const IN_JARS = new Set(['hive-log4j2.properties', 'META-INF/services/Plugin']);

test.each([
  ['$/conf', 'conf/spark-defaults.conf', true],
  ['$/conf', 'conf/hive-log4j2.properties', false],
  ['$/conf', 'conf/META-INF/services/Plugin', false],
  ['$/conf', 'conf/org/Patched.class', false],
  ['$/missing', 'other', true],
  ['$/extra.jar', 'extra.jar', false],
  ['lib/*', 'other', true],
  ['lib/*', 'lib/extra.jar', false],
  ['*', 'other', false],
  ['fetched-later.jar', 'other', false],
])('%s, given %s, can follow the jars: %s', (entry, file, expected) => {
  const folder = scratchFolder();
  mkdirSync(dirname(join(folder, file)), { recursive: true });
  writeFileSync(join(folder, file), '');
  expect(canFollowJars(entry.replace('$', folder), folder, IN_JARS)).toBe(expected);
});

test("Spark's own logging API can follow the jars, unless another of them has its classes", () => {
  const folder = scratchFolder();
  const api = join(folder, 'slf4j-api-2.0.17.jar');
  writeFileSync(api, '');
  expect(canFollowJars(api, folder, IN_JARS)).toBe(false);
  writeFileSync(join(folder, 'spark-core_2.13-4.3.0.jar'), '');
  expect(canFollowJars(api, folder, IN_JARS)).toBe(true);
  expect(canFollowJars(api, folder, new Set(['org/slf4j/Logger.class']))).toBe(false);
});
