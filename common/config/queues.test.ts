import { describe, expect, it } from 'vitest';
import { loadSettings } from './load.js';
import { readQueues } from './queues.js';
import { schedulingOf, twinProperties } from './scheduling.js';
import { Settings } from './settings.js';

function read(queues: Record<string, string | number>, rules?: string) {
  const entries = Object.entries(queues).map(([key, value]) => [
    `spark.hearth.queue.${key}`,
    value,
  ]);
  if (rules) entries.push(['spark.hearth.deploy.queueRules', rules]);
  return readQueues(Settings.of(Object.fromEntries(entries), 'file:3'));
}

describe('queues', () => {
  it('come with their parents and default, each before those inside it', () => {
    const { queues } = read({ 'etl-old.weight': 2, 'etl.a.b.maxMemory': '2g' });
    expect(queues.map(({ name }) => name)).toEqual([
      'default',
      'etl',
      'etl.a',
      'etl.a.b',
      'etl-old',
    ]);
    expect(queues[3]).toMatchObject({ weight: 1, max: { cores: Infinity, memoryMib: 2048 } });
    expect(read({}).queues).toEqual([]);
  });

  it.each([
    [{ 'etl.cores': 4 }, "not a queue's setting"],
    [{ maxCores: 4 }, "not a queue's setting"],
    [{ 'a b.weight': 1 }, 'cannot name a queue'],
    [{ 'a..b.weight': 1 }, 'cannot name a queue'],
    [{ 'root.default.maxCores': 1 }, 'Write spark.hearth.queue.default.maxCores'],
    [{ 'ROOT.maxCores': 1 }, 'no queue "root"'],
    [{ 'etl.weight': 0 }, 'must be a number'],
    [{ 'etl.weight': 1, 'ETL.a.weight': 1 }, 'differ only in letter case'],
    [
      { 'etl.guaranteedCores': 5, 'etl.maxCores': 4 },
      'maxCores is 4 cores, but etl is guaranteed 5 cores',
    ],
    [{ 'a.maxMemory': '1g', 'a.b.c.guaranteedMemory': '2g' }, 'inside a are guaranteed 2 GiB'],
    [
      { 'a.guaranteedCores': 3, 'a.x.guaranteedCores': 2, 'a.y.guaranteedCores': 2 },
      'inside a are guaranteed 4 cores',
    ],
  ])('refuse %j', (queues, cause) => {
    expect(() => read(queues)).toThrow(new RegExp(`^file:3: .*${cause}`));
  });

  it('refuse the plural in a key', () => {
    const settings = Settings.of({ 'spark.hearth.queues.etl.maxCores': 4 });
    expect(() => readQueues(settings)).toThrow('Write spark.hearth.queue.NAME.');
  });

  it("take YARN's root in a rule", () => {
    expect(read({ 'etl.weight': 1 }, 'user:ann=root.etl').rules).toHaveLength(1);
  });

  it.each([
    ['ann=etl.a', 'must be rules such as'],
    ['user:ann=elt', 'elt, which does not exist'],
    ['user:ann=etl', 'has queues inside it'],
  ])('refuse the rule %s', (rule, cause) => {
    expect(() => read({ 'etl.a.weight': 1 }, rule)).toThrow(cause);
  });
});

describe('the wishes of an application', () => {
  const load = (...conf: string[]) =>
    loadSettings({ owner: 'cli', conf, environment: { SPARK_CONF_DIR: import.meta.dirname } });

  it('are read under either name, and the later one wins', () => {
    const [own, twin] = ['spark.hearth.queue=a', 'spark.executorEnv.HEARTH_QUEUE=b'];
    expect([load(own, twin), load(twin, own)].map(twinProperties)).toEqual([
      { 'spark.executorEnv.HEARTH_QUEUE': 'b' },
      { 'spark.executorEnv.HEARTH_QUEUE': 'a' },
    ]);
  });

  it('take labels in any letter case and spacing, and refuse other forms', () => {
    const { executorLabels } = schedulingOf(
      load('spark.hearth.executor.require= Pool = Spot | Cheap ,SSD,'),
    );
    expect(executorLabels!.require).toEqual(['pool=spot|cheap', 'ssd']);
    for (const bad of ['pool==spot', 'pool!=spot', 'a b', 'pool=', '"ssd"'])
      expect(() => load(`spark.executorEnv.HEARTH_AVOID=${bad}`)).toThrow('as in pool=spot');
  });
});
