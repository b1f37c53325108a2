import { expect, test } from 'vitest';
import { parseAddress } from '../common/net/address.js';
import { FaultyProxy } from '../tests/support/faulty-proxy.js';
import { executorDirs, writeMapOutput } from './testing/map-output.js';
import { clientOf, digest, startService } from './testing/service.js';

test('connections that went silent while idle cost one retry between them', async () => {
  const service = await startService();
  const dirs = executorDirs(service.root, 'a');
  writeMapOutput(dirs, 0, [Buffer.from('block')]);
  await service.register(dirs);
  const proxy = await FaultyProxy.start(service.address.host, service.address.port);
  const reader = clientOf(parseAddress(proxy.address)!, {
    'spark.shuffle.io.connectionTimeout': '2s',
  });
  const fetch = () => reader.fetch([0], [[0]]);
  await Promise.all([fetch(), fetch(), fetch()]);
  expect(proxy.openConnections).toBe(3);

  proxy.forget();
  await expect(fetch()).rejects.toThrow('sent nothing for 2 s');
  expect(await fetch()).toEqual([digest('block')]);
});
