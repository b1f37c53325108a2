import { crc32 } from 'node:zlib';
import { expect, it } from 'vitest';
import * as instructions from '../capture/instructions.js';
import { FrameFormat } from '../shuffle/frames.js';
import { compareKeys, hashKey, type Key } from '../shuffle/keys.js';
import { decodeRecord } from '../shuffle/record-reader.js';
import { encodeRecord } from '../shuffle/record-writer.js';
import type { JobRequest } from './job-runner.js';
import { PROTOCOL_VERSION } from './protocol-version.js';
import type { StageSpec } from './stage-spec.js';
import { planJob } from './testing/plan-job.js';

const KEYS: Key[] = ['😀', '\uffff', 'word', ['a', [1]], 2n, 0.5, -7, 300, true, null];

const JOB = `(hearth) => hearth.parallelize([[1, 'a']]).reduceByKey((a) => a)
  .join(hearth.range(3).map((n) => [n, n])).count()`;

/** Leaves out what depends on the machine, or on the release of V8. */
function portable(key: string, value: any) {
  return key === 'driver' || key === 'parcel' ? Object.keys(value ?? {}) : value;
}

it('is raised when anything changes that executors of two releases must do alike', async () => {
  const plans: Uint8Array[] = [];
  const run = async ({ stage }: JobRequest) => {
    plans.push(...[stage, ...stage.parents].map(({ plan }) => plan));
    return [encodeRecord(1)];
  };
  await planJob(JOB, run);
  const frames = await FrameFormat.create(undefined, Buffer.alloc(0));
  const records = [
    KEYS.filter((key) => typeof key !== 'bigint'),
    { text: 'x'.repeat(40) },
    undefined,
  ];

  expect({
    version: PROTOCOL_VERSION,
    hashes: crc32(KEYS.map(hashKey).join()),
    order: KEYS.toSorted(compareKeys)
      .map((key) => KEYS.indexOf(key))
      .join(''),
    frame: crc32(frames.seal(encodeRecord(records))),
    instructions: crc32(JSON.stringify(instructions)),
    plans: crc32(
      JSON.stringify(
        plans.map((plan) => decodeRecord(plan) as StageSpec),
        portable,
      ),
    ),
  }).toMatchInlineSnapshot(`
    {
      "frame": 1561256349,
      "hashes": 3805871344,
      "instructions": 555072741,
      "order": "9865742103",
      "plans": 1838948000,
      "version": 2,
    }
  `);
});
