import { expect, test, vi } from 'vitest';
import { UsageSampler } from './usage.js';

const stats = vi.hoisted(() => new Map<string, string>());

vi.mock('../disk/files.js', async (original) => {
  const real = await original<typeof import('../disk/files.js')>();
  return {
    ...real,
    namesIn: () => [...stats.keys()].map((path) => path.split('/')[2]),
    readIfPresent: (path: string) => stats.get(path) ?? real.readIfPresent(path),
  };
});

/** Beyond any pid that Linux gives. */
const ROOT = 2 ** 23;

function put(pid: number, parent: number, { ticks = 0, waitedTicks = 0, ignored = 0 } = {}) {
  const fields: Record<number, number> = { 4: parent, 14: ticks, 16: waitedTicks, 33: ignored };
  const rest = Array.from({ length: 40 }, (_, at) => fields[at + 4] ?? 0);
  stats.set(`/proc/${pid}/stat`, `${pid} (python) S ${rest.join(' ')}`);
}

test.each([
  ['ignores SIGCHLD', { ignored: 0x10000 }, { cpuMs: 500, departedCpuMs: 3000 }],
  ['waits for it', { waitedTicks: 300 }, { cpuMs: 3500, departedCpuMs: 0 }],
])('an ended process counts once if its parent %s', (_, parent, expected) => {
  const sampler = new UsageSampler();
  stats.clear();
  put(ROOT, 1, { ...parent, waitedTicks: 0 });
  put(ROOT + 1, ROOT, { ticks: 300 });
  sampler.sample([ROOT]);
  stats.clear();
  put(ROOT, 1, parent);
  put(ROOT + 2, ROOT, { ticks: 50 });
  const usage = sampler.sample([ROOT]).get(ROOT)!;
  expect(usage.reading()).toMatchObject(expected);
  expect(usage.cpuCores).toBeGreaterThan(0);
});
