import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { Readable } from 'node:stream';
import { expect, it, onTestFinished } from 'vitest';
import { listenForTest } from '../../tests/support/listen.js';
import { silentLogger as log } from '../../tests/support/silent-logger.js';
import { Settings } from '../config/settings.js';
import { loadSecurity } from '../security/security.js';
import { createHttpServer } from './server.js';

it('lets go of a reply that its client has stopped reading', async () => {
  const settings = Settings.of({ 'spark.network.timeout': '300ms' });
  const body = new Readable({ read: () => body.push(Buffer.alloc(65536)) });
  const http = createHttpServer({
    routes: [
      { method: 'GET', path: '/log', access: 'view', handle: () => ({ status: 200, body }) },
    ],
    security: loadSecurity(settings),
    settings,
    log,
  });
  const port = await listenForTest(createServer((socket) => http.accept(socket)));
  const client = connect(port, '127.0.0.1').on('error', () => {});
  onTestFinished(() => void client.destroy());
  client.write('GET /log HTTP/1.1\r\nHost: localhost\r\n\r\n');
  await expect(once(body, 'close')).rejects.toThrow('Premature close');
});
