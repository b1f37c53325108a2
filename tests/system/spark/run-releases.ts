// Runs release.test.ts on each minor line of Spark, and writes the table in docs/spark-versions.md.
//
//   npm run test:releases [-- RELEASE...]
//
// Given some releases, it keeps the rows of the others. HEARTH_TEST_OLD_PYTHON names a Python 3.7.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { format, resolveConfig } from 'prettier';
import { inspectInstallation } from '../../../spark/installation.js';
import { isAtLeast } from '../../../spark/releases/differences.js';
import {
  javaHomeFor,
  SPARK_2,
  SPARK_3,
  SPARK_3_3,
  SPARK_4,
  sparkHome,
} from '../../support/spark.js';

/** 2.4.2 is the one release of its line that PyPI has for Scala 2.12. */
const RELEASES = [
  ...['2.4.2', SPARK_2, '3.0.3', '3.1.3', '3.2.4', SPARK_3_3, '3.4.4', SPARK_3],
  ...['4.0.1', '4.1.4', '4.2.1', SPARK_4],
];
const PAGE = 'docs/spark-versions.md';
const TABLE = /^\| Spark +\| Scala .*\n.*\n((?:\|.*\n)*)/m;

/** PySpark 2.4 needs Java 8, and none before 3.4 runs on Python 3.11. */
function pythonFor(version: string): string | undefined {
  if (!isAtLeast(version, '3.0')) return undefined;
  return isAtLeast(version, '3.4') ? 'python3' : process.env.HEARTH_TEST_OLD_PYTHON;
}

function versionOf(program: string, pattern: RegExp): string {
  return pattern.exec(String(execFileSync(program, ['--version'])))![0];
}

async function test(version: string): Promise<{ passed: boolean; row: string }> {
  const { scalaVersion } = await inspectInstallation(sparkHome(version));
  const javaHome = javaHomeFor(version) ?? process.env.JAVA_HOME;
  const python = pythonFor(version);
  const folder = mkdtempSync(join(tmpdir(), 'hearth-release-'));
  const progress = join(folder, 'progress');
  writeFileSync(progress, '');
  const vitest = spawn('npx', ['vitest', 'run', 'tests/system/spark/release.test.ts'], {
    stdio: 'inherit',
    env: {
      ...process.env,
      HEARTH_TEST_RELEASE: version,
      HEARTH_TEST_PYTHON: python,
      HEARTH_TEST_PROGRESS: progress,
    },
  });
  const [status] = await once(vitest, 'exit');
  const lastPart = readFileSync(progress, 'utf8').trim().split('\n').at(-1);
  rmSync(folder, { recursive: true });
  const cells = [
    version,
    scalaVersion,
    versionOf(javaHome ? join(javaHome, 'bin/java') : 'java', /\d+/),
    python ? versionOf(python, /\d+\.\d+/) : 'JVM jobs only',
    status === 0 ? 'passed' : `**failed** after: ${lastPart || 'start-up'}`,
  ];
  return { passed: status === 0, row: `| ${cells.join(' | ')} |` };
}

async function record(row: string): Promise<void> {
  const page = readFileSync(PAGE, 'utf8');
  const [table, body] = TABLE.exec(page)!;
  const releaseIn = (line: string) => line.split('|')[1].trim();
  const others = body.split('\n').filter((line) => line && releaseIn(line) !== releaseIn(row));
  const rows = [...others, row].sort((a, b) =>
    releaseIn(b).localeCompare(releaseIn(a), 'en', { numeric: true }),
  );
  const written = page.replace(
    table,
    `${table.slice(0, table.length - body.length)}${rows.join('\n')}\n`,
  );
  writeFileSync(PAGE, await format(written, { ...(await resolveConfig(PAGE)), filepath: PAGE }));
}

const named = process.argv.slice(2);
const waiting = named.length > 0 ? named : [...RELEASES];
let recorded = Promise.resolve();

async function takeTurns(): Promise<void> {
  for (let version; (version = waiting.shift());) {
    const { passed, row } = await test(version);
    console.log(row);
    await (recorded = recorded.then(() => record(row)));
    if (!passed) process.exitCode = 1;
  }
}

// A test spends much of its time waiting.
await Promise.all(Array.from({ length: Math.min(availableParallelism() + 1, 4) }, takeTurns));
