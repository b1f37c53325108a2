import { describe, expect, it } from 'vitest';
import { Scene } from '../../testing/scene.js';

const gpu = { custom: [{ name: 'gpu', amount: 1 }] };

describe('the reason for a wait', () => {
  it.each([
    ['memory-too-large', { memoryMib: 9216 }, /9 GiB.*has 3 GiB.*spark\.executor\.memory/],
    ['cores-too-large', { cores: 5 }, /5 cores.*has 4.*spark\.executor\.cores/],
    [
      'resource-missing',
      gpu,
      /1 gpu \(spark\.executor\.resource\.gpu\.amount\).*spark\.worker\.resource\.gpu/,
    ],
    ['shuffle-service-missing', { needsShuffleService: true }, /spark\.shuffle\.service\.enabled/],
    ['core-cap', { cores: 2, maxCores: 1 }, /2 cores.*spark\.cores\.max is 1/],
    [
      'user-cap',
      { user: 'bob' },
      /bob holds 0 of the 0 cores that spark\.hearth\.deploy\.user\.bob\.maxCores/,
    ],
    ['partly-placed', { cores: 1, initialExecutors: 9 }, /runs with 5 of 9 executors/],
  ])('is %s', (code, description, text) => {
    const scene = new Scene({ 'spark.hearth.deploy.user.bob.maxCores': 0 });
    scene.worker('a', { memoryMib: 2048 });
    scene.worker('b', { memoryMib: 3072 });
    const application = scene.application(description);
    scene.advance(5000);
    expect(application.received('waiting')).toMatchObject([
      { code, summary: expect.stringMatching(text) },
    ]);
    expect(application.info.reason!.code).toBe(code);
  });

  it('is given without workers, and taken back at the first grant', () => {
    const scene = new Scene();
    const application = scene.application();
    scene.advance(1000);
    expect(application.info.reason!.summary).toMatch(/no live workers.*spark:\/\/master:7077/);
    scene.worker('a');
    expect(application.info.reason).toBeUndefined();
    scene.advance(5000);
    expect(application.received('waiting').map(({ code }) => code)).toEqual(['no-workers', '']);
  });

  it.each([
    ['cores-held', {}],
    ['memory-held', { maxCores: 1, memoryMib: 8000 }],
    ['resource-held', { maxCores: 1, ...gpu }],
  ])('names the holder for %s, and counts the other workers', (code, holder) => {
    const scene = new Scene();
    scene.worker('a', { custom: [{ name: 'gpu', addresses: ['0'] }] });
    scene.application({ name: 'notebook', user: 'bob', ...holder });
    for (const id of ['b', 'c']) scene.worker(id);
    const application = scene.application(gpu);
    scene.advance(1000);
    expect(application.info.reason).toEqual({
      code,
      summary: expect.stringMatching(
        /"notebook" \(app-.*, user bob\) holds \d+ core.*spark\.cores\.max/,
      ),
      details: [
        expect.stringMatching(/^1 worker .*: a$/),
        '2 workers with too few devices, such as b',
      ],
    });
  });

  it('names the full disk of a worker, which gets work again once it has space', () => {
    const scene = new Scene();
    const worker = scene.worker('a', { noSpace: '/work has 3 MiB free' });
    const application = scene.application({ maxCores: 1 });
    const driverId = scene.submit();
    scene.advance(1000);
    for (const { reason } of [application.info, scene.core.driver(driverId)!])
      expect(reason).toEqual({
        code: 'no-space',
        summary: expect.stringMatching(/no space on a: \/work has 3 MiB free\. .*minFreeSpace/),
        details: ['1 worker with no space on a disk: a (/work has 3 MiB free)'],
      });

    worker.options.noSpace = undefined;
    scene.advance(15_000);
    expect(worker.children.size).toBe(2);
    worker.options.noSpace = '/scratch has 0 B free';
    scene.advance(15_000);
    scene.submit();
    expect(worker.children.size).toBe(2);
    expect(scene.core.workers()[0]!.noSpace).toBe('/scratch has 0 B free');
  });

  it("uses the driver's settings for a driver", () => {
    const scene = new Scene();
    scene.worker('a');
    const id = scene.submit({ memoryMib: 65_536 });
    scene.advance(1000);
    expect(scene.core.driver(id)!.reason!.summary).toMatch(/64 GiB.*8 GiB.*spark\.driver\.memory/);
  });

  it('is absent for an application that wants nothing', () => {
    const scene = new Scene();
    const application = scene.application({ initialExecutors: 0 });
    scene.advance(5000);
    expect(application.info.reason).toBeUndefined();
  });
});
