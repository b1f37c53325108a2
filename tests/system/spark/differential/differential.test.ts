import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { packageRoot } from '../../../../common/package.js';
import { SPARK_3, SPARK_4 } from '../../../support/spark.js';
import { ALLOWED_DIFFERENCES, type AllowedDifference } from './allowed-differences.js';
import { SCENARIOS } from './scenarios.js';
import { type Facts, Side } from './side.js';

type Name = keyof typeof SCENARIOS;

const RAN = { 'application state': 'FINISHED', 'executor variable PROBE_WORKER': 'worker' };
const STARTED = { 'driver state': 'FINISHED', 'driver variable PROBE_WORKER': 'worker' };

/** What Spark gives, so that a scenario which breaks on both sides cannot pass as equal. */
const EXPECTED: Record<Name, Facts> = {
  client: { ...RAN, 'client exit code': '0', 'executor exit code': '42, by the task' },
  cluster: { ...RAN, ...STARTED, 'driver setting spark.probe.tab': '\t' },
  rest: { ...RAN, ...STARTED, 'driver property probe.plain': ' outside spark ' },
  python: { ...RAN, ...STARTED, 'driver setting spark.probe.worker': 'worker' },
  nested: { ...STARTED, 'driver file classes': 'present' },
  hadoop: { ...STARTED, 'driver file probe.jar': 'present' },
  exit: { 'driver state': 'FAILED' },
  exception: { 'driver state': 'FAILED' },
  'missing-class': { 'driver state': 'FAILED' },
  'missing-file': { 'driver state': 'ERROR' },
  'missing-in-hadoop': { 'driver state': 'ERROR' },
  'missing-url': { 'driver state': 'ERROR', 'client exit code': '255' },
  'removed-jar': { 'driver state': 'FINISHED', restarted: 'true' },
  killed: { 'driver state': 'KILLED' },
};

/** Fails for each difference that is not allowed, and returns the allowances that were needed. */
async function compare(version: string, names: Name[]): Promise<Set<AllowedDifference>> {
  const sides = [new Side('spark', version), new Side('hearth', version)];
  await Promise.all(sides.map((side) => side.start()));
  const needed = new Set<AllowedDifference>();
  for (const name of names) {
    const [spark, hearth] = await Promise.all<Facts>(
      sides.map((side) => SCENARIOS[name](side, name)),
    );
    expect(spark, name).toMatchObject(EXPECTED[name]);
    for (const fact of Object.keys({ ...spark, ...hearth })) {
      if (spark[fact] === hearth[fact]) continue;
      const label = `${name}: ${fact}`;
      const allowance = ALLOWED_DIFFERENCES.find(
        (each) => each.facts.test(label) && each.allows(spark[fact], hearth[fact]),
      );
      if (allowance) needed.add(allowance);
      else expect.soft(hearth[fact], label).toBe(spark[fact]);
    }
  }
  return needed;
}

it(`shows applications of Spark ${SPARK_4} what its own daemons show them`, async () => {
  const needed = await compare(SPARK_4, Object.keys(SCENARIOS) as Name[]);
  expect(ALLOWED_DIFFERENCES.filter((each) => !needed.has(each))).toEqual([]);
}, 900_000);

// On Java 17, a context cannot start in cluster mode under this release's own worker.
it(`shows applications of Spark ${SPARK_3} what its own daemons show them`, async () => {
  await compare(SPARK_3, ['client', 'hadoop']);
});

it('has each allowed difference in the manual', () => {
  const page = readFileSync(join(packageRoot, 'docs/differences.md'), 'utf8');
  const topics = page.split('\n').map((row) => row.split('|')[1]?.trim());
  for (const { topic } of ALLOWED_DIFFERENCES) expect(topics).toContain(topic);
});
