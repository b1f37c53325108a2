import { utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { MeterRecord } from '../../proto/gen/hearth/v1/worker_record.js';
import { scratchFolder } from '../../tests/support/scratch.js';
import { Meter, newMeterRecord } from './meter.js';

const MIB = 1024 * 1024;

function started(earlierCpuMs = 0) {
  const [folder, record] = [scratchFolder(), newMeterRecord(0)];
  const meter = new Meter(record, folder);
  meter.notePid(7, 0, earlierCpuMs);
  const endAt = (seconds: number, children: string) => {
    writeFileSync(join(folder, 'times'), `0m0.000000s 0m0.000s\n${children}\n`);
    utimesSync(join(folder, 'times'), seconds, seconds);
  };
  return { folder, record, meter, endAt };
}

const reading = (cpuMs: number, mib: number) => ({ cpuMs, residentBytes: mib * MIB, peakBytes: 0 });

test('a run that was never looked at has its exact CPU time, and no memory figure', () => {
  const { meter, endAt } = started();
  endAt(2, '1m1.50s 0m0,50s');
  expect(meter.finish(9000)).toMatchObject({
    heldSeconds: 2,
    cpuSeconds: 62,
    cpuMeasuredSeconds: 2,
    memoryMeasuredSeconds: 0,
    complete: true,
  });
});

test('a worker that resumes from an old record counts all CPU time once', () => {
  const { folder, record, meter, endAt } = started();
  meter.add(reading(1000, 100), 2000);
  const stored = MeterRecord.create(record);
  meter.add(reading(3000, 100), 4000);
  const resumed = new Meter(stored, folder);
  resumed.notePid(7, 100_000);
  resumed.add(reading(50_000, 100), 100_000);
  endAt(102, '0m51s 0m0s');
  expect(resumed.finish(102_000)).toMatchObject({
    heldSeconds: 102,
    cpuSeconds: 51,
    memoryMibSeconds: 300,
    memoryMeasuredSeconds: 4,
  });
});

test('the runs of a supervised driver add up, and a count that falls takes nothing back', () => {
  const { meter, endAt } = started();
  meter.add(reading(2000, 10), 2000);
  meter.add(reading(500, 10), 4000);
  endAt(5, '0m1s 0m0s');
  meter.notePid(0, 5000);
  meter.notePid(8, 6000);
  endAt(7, '0m1s 0m0s');
  expect(meter.finish(7000)).toMatchObject({ heldSeconds: 7, cpuSeconds: 3.5, idleSeconds: 2 });
});

test('a keeper that was killed leaves the end open', () => {
  const { meter } = started();
  meter.add(reading(1000, 10), 2000);
  expect(meter.finish(60_000)).toMatchObject({ cpuMeasuredSeconds: 2, complete: false });
});

test('processes that come and go unwaited for, as Python workers do, are not taken for idleness', () => {
  const { meter } = started();
  meter.add(reading(2000, 10), 2000);
  meter.add({ ...reading(2000, 10), departedCpuMs: 2000 }, 4000);
  expect(meter.totals).toMatchObject({ cpuSeconds: 4, idleSeconds: 0 });
});

test.each([
  ['its keeper', undefined, 3],
  ['its cgroup', 10_000, 4],
])(
  "a spare's rehearsal is left out of the CPU time that %s counts",
  (_, exactCpuMs, cpuSeconds) => {
    const { meter, endAt } = started(6000);
    meter.add(reading(7000, 10), 2000);
    expect(meter.totals.cpuSeconds).toBe(1);
    endAt(4, '0m9s 0m0s');
    expect(meter.finish(4000, exactCpuMs)).toMatchObject({ cpuSeconds });
  },
);
