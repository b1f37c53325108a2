import type { StatsFs } from 'node:fs';
import { expect, it } from 'vitest';
import { DiskMeter } from './disk/disk-meter.js';
import { HostMeter } from './host-meter.js';

it('measures processors since the report before, and memory', () => {
  let times = '9000 0 0 1000 0 0 0 0 0 0';
  const meter = new HostMeter((path) =>
    path === '/proc/stat'
      ? `cpu  ${times}\ncpu0 1\ncpu1 1\nintr 5\n`
      : 'MemTotal:  4000 kB\nMemFree:  10 kB\nMemAvailable:  3000 kB\n',
  );
  expect(meter.measure().cpuBusy).toBeUndefined();
  times = '9040 0 10 1100 50 0 0 0 40 0';
  const expected = { cpus: 2, cpuBusy: 0.25, memoryBytes: 4096000, memoryAvailableBytes: 3072000 };
  expect(meter.measure()).toEqual(expected);
  times = '9041 0 10 1100 50 0 0 0 40 0';
  expect(meter.measure()).toEqual(expected);
});

it('gives no figure where /proc is hidden', () => {
  expect(new HostMeter(() => undefined).measure()).toEqual({});
});

it('reports the last size of a disk that hangs, and then that it is failing', async () => {
  let answer = Promise.resolve({ bsize: 10, blocks: 100, bavail: 25 } as StatsFs);
  const meter = new DiskMeter(['/work'], () => answer);
  await meter.measure('/work');
  answer = new Promise(() => {});
  const askedAtMs = performance.now();
  void meter.measure('/work');
  const disk = { path: '/work', sizeBytes: 1000, freeBytes: 250 };
  expect(meter.report(askedAtMs + 1000)).toEqual([{ ...disk, failing: false }]);
  expect(meter.report(performance.now() + 11_000)).toEqual([{ ...disk, failing: true }]);
});
