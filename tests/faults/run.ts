// npm run faults -- [--runs 10] [--seed FIRST] [--only SWEEP]
import { spawnSync } from 'node:child_process';
import { parseArgs } from 'node:util';

const { values } = parseArgs({
  options: { runs: { type: 'string' }, seed: { type: 'string' }, only: { type: 'string' } },
});
const first = Number(values.seed ?? 0);
const runs = Number(values.runs ?? (values.seed === undefined ? 10 : 1));
if (!Number.isInteger(first) || !Number.isInteger(runs) || runs < 1) {
  console.error('--seed takes a whole number, and --runs one of at least 1.');
  process.exit(2);
}

// The scenes clean up through Vitest. Their mounts vanish with the namespace, however it ends.
const vitest = ['npx', 'vitest', 'run', '--project', 'faults', '--reporter', 'verbose'];
const only = values.only ? ['--testNamePattern', `^${values.only},`] : [];
const { status } = spawnSync('unshare', ['--mount', ...vitest, ...only], {
  stdio: 'inherit',
  env: { ...process.env, HEARTH_FAULT_SEED: String(first), HEARTH_FAULT_RUNS: String(runs) },
});
process.exitCode = status ?? 1;
