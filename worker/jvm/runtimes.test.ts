import { execFileSync } from 'node:child_process';
import { mkdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import { Settings } from '../../common/config/settings.js';
import type { Logger } from '../../common/log.js';
import { scratchFolder } from '../../tests/support/scratch.js';
import { driverVariables, executorVariables, reviewRuntimes } from './runtimes.js';

/** It prints the path by which it was started. */
function program(path: string): string {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, '#!/bin/sh\necho "$0"\n', { mode: 0o755 });
  return path;
}

function javaHome(version: string): string {
  const home = scratchFolder();
  program(join(home, 'bin/java'));
  writeFileSync(join(home, 'release'), `JAVA_VERSION="${version}"\n`);
  return home;
}

function warnings(versions: string[], values: Record<string, string>): string[] {
  const lines: string[] = [];
  const log = { warn: (line: string) => lines.push(line) } as unknown as Logger;
  reviewRuntimes(versions, Settings.of(values), log);
  return lines;
}

const run = (name: string, env: NodeJS.ProcessEnv) => String(execFileSync(name, { env })).trim();

it('takes the Java of the closest release that is named', () => {
  const [eight, eleven] = [javaHome('1.8.0_402'), javaHome('11.0.13')];
  const settings = Settings.of({
    'spark.hearth.release.3.javaHome': eleven,
    'spark.hearth.release.3.1.javaHome': eight,
  });
  const variables = (version: string) => executorVariables(version, settings, {}, '/');
  expect(['3.1.3', '3.10.0', '4.0.1'].map(variables)).toEqual([
    { JAVA_HOME: eight },
    { JAVA_HOME: eleven },
    {},
  ]);
});

it("yields to an executor's own variables, but not to the shell of a driver's submitter", () => {
  const [home, python] = [javaHome('11'), program(join(scratchFolder(), 'python3.7'))];
  const settings = Settings.of({
    'spark.hearth.release.3.javaHome': home,
    'spark.hearth.release.3.python': python,
  });
  const given = { JAVA_HOME: '/own', PATH: '/own/bin', PYSPARK_PYTHON: '/own/bin/python' };
  expect(executorVariables('3.0.3', settings, given, scratchFolder())).toEqual({});
  expect(driverVariables('3.0.3', settings, given, scratchFolder())).toEqual({
    JAVA_HOME: home,
    PATH: expect.stringMatching(/:\/own\/bin$/),
  });
});

it("makes both of Python's names mean the release's, and keeps a virtual environment", () => {
  const bin = scratchFolder();
  const python = program(join(bin, 'python3.7'));
  program(join(bin, 'python3'));
  const settings = Settings.of({ 'spark.hearth.release.3.0.python': python });
  const folder = scratchFolder();
  const variables = () => executorVariables('3.0.3', settings, {}, folder);
  for (const name of ['python', 'python3']) expect(run(name, variables())).toContain(folder);

  rmSync(join(bin, 'python3'));
  for (const name of ['python', 'python3']) symlinkSync('python3.7', join(bin, name));
  expect(run('python3', variables())).toBe(join(bin, 'python3'));
});

it.each(['javaHome', 'python'])('refuses a %s that is not there', (name) => {
  const key = `spark.hearth.release.2.4.${name}`;
  expect(() => warnings(['2.4.8'], { [key]: scratchFolder() })).toThrow(key);
});

it('warns of a Java that the release cannot start on, and of a release that is absent', () => {
  expect(
    warnings(['2.4.8', '3.0.3', '4.0.1'], {
      'spark.hearth.release.2.javaHome': javaHome('17.0.2'),
      'spark.hearth.release.3.javaHome': javaHome('1.8.0_402'),
      'spark.hearth.release.4.javaHome': javaHome('11.0.13'),
      'spark.hearth.release.3.3.python': 'python3',
    }),
  ).toEqual([
    expect.stringMatching(/3\.3\.python has no effect/),
    expect.stringMatching(/2\.4\.8 needs Java 8 or 11, but would get Java 17/),
    expect.stringMatching(/4\.0\.1 needs Java 17 or 21, but would get Java 11/),
  ]);
});

it.each([
  ['3.4.4', '17.0.2', []],
  ['3.4.4', '21.0.5', [/needs Java 8 or 11 or 17, but would get Java 21/]],
  ['3.5.10', '21.0.5', []],
  ['4.1.4', '25', [/needs Java 17 or 21, but would get Java 25/]],
  ['4.2.1', '25', []],
  ['4.2.1', '11.0.13', [/needs Java 17 or later/]],
])('knows whether Spark %s starts on Java %s', (version, java, expected) => {
  const settings = { [`spark.hearth.release.${version}.javaHome`]: javaHome(java) };
  expect(warnings([version], settings)).toEqual(
    expected.map((text) => expect.stringMatching(text)),
  );
});
