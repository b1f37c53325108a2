import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { scratchFolder } from '../../tests/support/scratch.js';
import { backendContract, campaign, lead } from './testing/backend-contract.js';

const MODE = 'spark.deploy.recoveryMode';
const custom = (module: string) => ({ [MODE]: 'custom', [`${MODE}.factory`]: module });

test('without a mode, the master leads at once and stores nothing', async () => {
  const { backend, history } = await lead({});
  expect([backend.durable, history]).toEqual([false, ['elected']]);
});

test.each([
  [{ [MODE]: 'ETCD' }, /"ETCD".*one of NONE, FILESYSTEM, ROCKSDB, ZOOKEEPER, CUSTOM/],
  [{ [MODE]: 'filesystem' }, /spark.deploy.recoveryDirectory must be set/],
  [{ [MODE]: 'ZooKeeper' }, /spark.deploy.zookeeper.url must be set/],
  [{ [MODE]: 'ZOOKEEPER', 'spark.deploy.zookeeper.url': 'zk://a' }, /must be HOST:PORT/],
  [custom('org.example.Factory'), /"org.example.Factory", which is no file/],
])('refuses %o', async (properties, message) => {
  await expect(campaign(properties)).rejects.toThrow(message);
});

describe('CUSTOM', () => {
  backendContract(() => ({
    ...custom(join(import.meta.dirname, 'testing/json-file-backend.mjs')),
    'spark.example.file': join(scratchFolder(), 'state.json'),
  }));

  test.each([
    ['export default () => ({ durable: true });', /without the function "campaign"/],
    ['export default () => { throw new Error("no licence"); };', /failed: no licence/],
  ])('refuses the module %s', async (source, message) => {
    const module = join(scratchFolder(), 'backend.mjs');
    writeFileSync(module, source);
    await expect(campaign(custom(module))).rejects.toThrow(message);
  });
});
