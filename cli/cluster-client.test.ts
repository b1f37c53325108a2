import { createServer } from 'node:net';
import { expect, it, onTestFinished, vi } from 'vitest';
import { Settings } from '../common/config/settings.js';
import { RpcConnection } from '../common/rpc/client.js';
import { listenForTest } from '../tests/support/listen.js';
import { connectToLeader } from './cluster-client.js';

it('leaves no connection redialling a master that did not answer', async () => {
  const port = await listenForTest(createServer((socket) => socket.destroy()));
  const close = vi.spyOn(RpcConnection.prototype, 'close');
  onTestFinished(() => close.mockRestore());
  const settings = Settings.of({ 'spark.master': `spark://127.0.0.1:${port}` });
  await expect(connectToLeader(settings)).rejects.toThrow('No leading master');
  expect(close).toHaveBeenCalledOnce();
});
