import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { packageRoot } from '../../common/package.js';
import { TestCluster } from '../support/cluster.js';
import { startGatedJob } from '../support/gated-job.js';

const RULES = join(packageRoot, 'deploy/prometheus/alerts.yml');
const RULE_TESTS = join(import.meta.dirname, 'alerts.test.yml');

it('the alert rules pass promtool, and each is seen to fire', () => {
  for (const words of [
    ['check', 'rules', '--lint-fatal', RULES],
    ['test', 'rules', RULE_TESTS],
  ]) {
    const { status, stdout, stderr } = spawnSync('promtool', words, { encoding: 'utf8' });
    expect(status, stdout + stderr).toBe(0);
  }
  for (const [, name] of readFileSync(RULES, 'utf8').matchAll(/- alert: (\w+)/g))
    expect(readFileSync(RULE_TESTS, 'utf8')).toContain(`alertname="${name}"`);
});

it("every daemon's metrics pass promtool, and have all that the alert rules name", async () => {
  const cluster = new TestCluster();
  await cluster.startMaster({
    settings: { 'spark.hearth.history.dir': cluster.directory('history') },
  });
  await Promise.all([cluster.startWorker(), cluster.startShuffleService()]);
  await (await startGatedJob(cluster, 'a "quoted" \\ name')).started();

  const samples: string[] = [];
  for (const port of [8080, 8081, 7337]) {
    const input = await (await fetch(`http://${cluster.host()}:${port}/metrics`)).text();
    samples.push(...input.split('\n'));
    const names = input.match(/^[^#\s{]+/gm)!;
    expect(names.filter((name) => !name.startsWith('hearth_'))).toEqual([]);
    expect(names.some((name) => !name.startsWith('hearth_process_'))).toBe(true);
    expect(spawnSync('promtool', ['check', 'metrics'], { input, encoding: 'utf8' })).toMatchObject({
      status: 0,
      stdout: '',
      stderr: '',
    });
  }

  const selectors = [
    ...readFileSync(RULES, 'utf8').matchAll(/(hearth_\w+)(?:\{(\w+)=~?"(.*?)")?/g),
  ];
  expect(selectors.length).toBeGreaterThan(9);
  for (const [, name, label, values] of selectors) {
    const patterns = values?.split('|').map((value) => `\\{.*${label}="${value}"`) ?? ['[{ ]'];
    for (const pattern of patterns)
      expect(samples).toContainEqual(expect.stringMatching(`^${name}${pattern}`));
  }
});
