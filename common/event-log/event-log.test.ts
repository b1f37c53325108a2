import { randomBytes } from 'node:crypto';
import {
  cpSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { ApplicationState, ExecutorState } from '../../proto/gen/hearth/v1/application.js';
import { TimelineKind } from '../../proto/gen/hearth/v1/cluster.js';
import { scratchFolder } from '../../tests/support/scratch.js';
import { Settings } from '../config/settings.js';
import type { HearthEvent } from './events.js';
import { blockHeader } from './format.js';
import { listFinishedApplications, readApplication } from './reader.js';
import { EventLogWriter } from './writer.js';

const FIXTURES = join(import.meta.dirname, 'testing/v1');
const EVENTS = readFileSync(join(FIXTURES, 'hearth_plain/events_1.jsonl'), 'utf8')
  .trim()
  .split('\n')
  .slice(1)
  .map((line) => JSON.parse(line) as HearthEvent);

const DETAIL = {
  info: {
    name: 'café',
    user: 'etl',
    state: ApplicationState.FAILED,
    startedAtMs: 1000,
    endedAtMs: 9000,
    reason: { summary: 'The job ended with exit code 3.' },
  },
  properties: [{ key: 'spark.cores.max', value: '2', source: '--conf' }],
  executors: [
    {
      id: 0,
      host: 'a',
      state: ExecutorState.LOST,
      endedAtMs: 5000,
      resources: { cores: 2, memoryMib: 512 },
    },
    { id: 1, host: 'b', state: ExecutorState.KILLED, endedAtMs: 9000 },
  ],
  stages: [{ stageId: 4, succeededTasks: 1, failedTasks: 1, startedAtMs: 3000, endedAtMs: 7000 }],
  timeline: [
    { kind: TimelineKind.EXCLUDED, host: 'a', atMs: 4000 },
    { kind: TimelineKind.READMITTED, host: 'a', atMs: 6000 },
  ],
};

async function write(directory: string, properties = {}, events = EVENTS) {
  const writer = await EventLogWriter.prepare(
    Settings.of({ 'spark.eventLog.dir': directory, ...properties }),
  );
  writer.open('plain');
  for (const event of events) await writer.write(event);
  return join(directory, 'hearth_plain');
}

function copyOfFixtures() {
  const directory = scratchFolder();
  cpSync(FIXTURES, directory, { recursive: true });
  return directory;
}

describe('event logs', () => {
  it.each(['plain', 'zstd', 'lz4', 'snappy'])('of version 1 still open: %s', async (id) => {
    expect(await readApplication(FIXTURES, id)).toMatchObject(DETAIL);
  });

  it.each([
    [{}, 'events_1.jsonl.zst'],
    [{ 'spark.eventLog.compress': false }, 'events_1.jsonl'],
    [{ 'spark.eventLog.compression.codec': 'Snappy' }, 'events_1.jsonl.snappy'],
    [
      { 'spark.eventLog.compression.codec': 'org.apache.spark.io.LZ4CompressionCodec' },
      'events_1.jsonl.lz4',
    ],
  ])('written with %o read back', async (properties, file) => {
    const directory = scratchFolder();
    expect(readdirSync(await write(directory, properties)).sort()).toEqual([file, 'summary.json']);
    expect(await readApplication(directory, 'plain')).toMatchObject(DETAIL);
  });

  it.each([
    [true, 2],
    [false, 1],
  ])('with rolling %s take %i files for 3 MB', async (rolling, fileCount) => {
    const directory = scratchFolder();
    const bulk = Array.from({ length: 500 }, (_, jobId): HearthEvent => {
      return { type: 'jobEnd', jobId, failure: randomBytes(6000).toString('base64'), timeMs: 0 };
    });
    const properties = {
      'spark.eventLog.rolling.enabled': rolling,
      'spark.eventLog.rolling.maxFileSize': '2m',
    };
    const folder = await write(directory, properties, EVENTS.toSpliced(4, 0, ...bulk));
    expect(readdirSync(folder)).toHaveLength(fileCount + 1);
    expect(statSync(join(folder, 'events_1.jsonl.zst')).size <= 2 * 1024 * 1024).toBe(rolling);
    expect(await readApplication(directory, 'plain')).toMatchObject(DETAIL);
  });

  it.each([0, 1, 2, 3, 4, 5])('can be finished at once, %i turns into a write', async (turns) => {
    const directory = scratchFolder();
    const properties = { 'spark.eventLog.compress': false, 'spark.eventLog.buffer.kb': 1 };
    const writer = await EventLogWriter.prepare(
      Settings.of({ 'spark.eventLog.dir': directory, ...properties }),
    );
    writer.open('plain');
    const bulky: HearthEvent = { type: 'jobEnd', jobId: 9, failure: 'x'.repeat(2000), timeMs: 0 };
    const events = EVENTS.toSpliced(1, 0, bulky, bulky);
    await writer.write(events[0]);
    const writing = writer.write(events[1]);
    for (let turn = 0; turn < turns; turn++) await nextTurn();
    writer.finishNow(events.slice(2));
    const logged = () =>
      readFileSync(join(directory, 'hearth_plain/events_1.jsonl'), 'utf8').split('\n').slice(1, -1);
    const lines = events.map((event) => JSON.stringify(event));
    expect(logged()).toEqual(lines);
    await writing;
    expect(logged()).toEqual(lines);
    expect(await readApplication(directory, 'plain')).toMatchObject(DETAIL);
  });

  it('are never completed after a failed write', async () => {
    const directory = scratchFolder();
    const writer = await EventLogWriter.prepare(Settings.of({ 'spark.eventLog.dir': directory }));
    writer.open('plain');
    const obstacle = join(directory, 'hearth_plain/events_1.jsonl.zst');
    mkdirSync(obstacle);
    await writer.write(EVENTS[0]);
    await expect(writer.write(EVENTS.at(-1)!)).rejects.toThrow('EISDIR');
    rmSync(obstacle, { recursive: true });
    writer.finishNow([]);
    expect(await listFinishedApplications(directory)).toEqual([]);
  });

  it('are replaced only with spark.eventLog.overwrite, and listed only when finished', async () => {
    const directory = copyOfFixtures();
    await expect(write(directory)).rejects.toThrow('spark.eventLog.overwrite');
    await write(directory, { 'spark.eventLog.overwrite': true }, EVENTS.slice(0, -1));
    writeFileSync(join(directory, 'hearth_lz4/summary.json'), '{');
    const problems: string[] = [];
    const listed = await listFinishedApplications(directory, (problem) => problems.push(problem));
    expect(problems).toEqual([expect.stringContaining('hearth_lz4/summary.json')]);
    expect(listed.map(({ id }) => id).sort()).toEqual(['snappy', 'zstd']);
    expect(await listFinishedApplications(join(directory, 'absent'))).toEqual([]);
  });

  it('refuse a codec that Hearth lacks, before the application starts', async () => {
    await expect(
      write(scratchFolder(), { 'spark.eventLog.compression.codec': 'lzf' }),
    ).rejects.toThrow('zstd, lz4 or snappy');
  });

  it.each<[string, string, (path: string) => void, string]>([
    [
      'a later version',
      'plain/summary.json',
      (path) => writeFileSync(path, '{"format":"hearth-event-log","version":2}'),
      'needs a later release',
    ],
    ['a cut line', 'plain/events_1.jsonl', (path) => truncateSync(path, 100), 'cut short'],
    ['a cut block', 'zstd/events_1.jsonl.zst', (path) => truncateSync(path, 100), 'damaged'],
    [
      'a block that claims 4 GB',
      'lz4/events_1.jsonl.lz4',
      (path) => writeFileSync(path, Buffer.concat([blockHeader(8), Buffer.alloc(8, 255)])),
      'damaged',
    ],
    [
      'a link',
      'plain/events_1.jsonl',
      (path) => (rmSync(path), symlinkSync('summary.json', path)),
      'ELOOP',
    ],
  ])('are refused for %s', async (_, file, damage, message) => {
    const directory = copyOfFixtures();
    damage(join(directory, `hearth_${file}`));
    await expect(readApplication(directory, file.split('/')[0]!)).rejects.toThrow(message);
  });

  it('are not looked for outside their directory', async () => {
    await expect(readApplication(FIXTURES, 'lz4/../hearth_plain')).rejects.toMatchObject({
      kind: 'not-found',
    });
  });
});
