import { request } from 'node:http';
import { connect } from 'node:net';
import { describe, expect, it } from 'vitest';
import { call, guardedPort } from '../security/testing/guarded-port.js';

function post(url: string, headers: Record<string, string>) {
  return new Promise((resolve, reject) => {
    request(`${url}/who`, { method: 'POST', headers }, (response) =>
      resolve(response.resume().statusCode),
    )
      .on('error', reject)
      .end();
  });
}

function closedAfter(port: number, bytes: string) {
  const socket = connect(port, '127.0.0.1').on('error', () => {});
  let answer = '';
  socket.on('data', (data) => (answer += data)).write(bytes);
  return new Promise((resolve) => socket.once('close', () => resolve(answer)));
}

/** As Python and Java do: it reads nothing until all is sent, and fails if it cannot send. */
function sendAllThenRead(port: number, head: string, body: Buffer) {
  return new Promise<string>((resolve, reject) => {
    const socket = connect(port, '127.0.0.1').on('error', reject).pause();
    socket.write(`${head.replaceAll('\n', '\r\n')}\r\n\r\n`);
    socket.write(body, () =>
      socket.resume().once('data', (data) => {
        resolve(String(data));
        socket.destroy();
      }),
    );
  });
}

describe('a changing request', () => {
  it("passes from a script or the cluster's own page, and from no other site's", async () => {
    const { url, port } = await guardedPort({});
    expect(await post(url, {})).toBe(200);
    expect(await post(url, { origin: url })).toBe(200);
    expect(await post(url, { origin: url, 'sec-fetch-site': 'same-origin' })).toBe(200);
    expect(await post(url, { origin: 'http://other.invalid' })).toBe(403);
    expect(await post(url, { origin: 'null' })).toBe(403);
    expect(
      await post(url, { origin: `http://127.0.0.1:${port + 1}`, 'sec-fetch-site': 'same-site' }),
    ).toBe(403);
  });

  it('is refused from a site that points its name at loopback, unless it is the named proxy', async () => {
    const headers = { origin: 'http://front.invalid', host: 'front.invalid' };
    expect(await post((await guardedPort({})).url, headers)).toBe(403);
    expect(
      await post(
        (await guardedPort({ 'spark.ui.reverseProxyUrl': 'http://front.invalid/hearth' })).url,
        headers,
      ),
    ).toBe(200);
  });
});

describe('limits', () => {
  it('closes a connection that stays silent or never finishes its request', async () => {
    const { port } = await guardedPort({ 'spark.hearth.handshakeTimeout': '200ms' });
    expect(await closedAfter(port, '')).toBe('');
    expect(await closedAfter(port, 'GET /who HTTP/1.1\r\n')).toContain('408');
  });

  it.each(['10001ms', '10000000s'])('serves with a handshake timeout of %s', async (timeout) => {
    const { url } = await guardedPort({ 'spark.hearth.handshakeTimeout': timeout });
    expect((await fetch(`${url}/who`)).status).toBe(200);
  });

  it('refuses connections past the limit', async () => {
    const { port } = await guardedPort({ 'spark.hearth.maxConnections': '1' });
    const holder = connect(port, '127.0.0.1');
    holder.write('GET /who HTTP/1.1\r\nHost: x\r\n\r\n');
    await new Promise((resolve) => holder.once('data', resolve));
    await expect(call(port, {})).rejects.toMatchObject({ kind: 'unavailable' });
    holder.destroy();
  });

  it('refuses a body past the limit before reading it', async () => {
    const { port } = await guardedPort({
      'spark.authenticate': true,
      'spark.authenticate.secret': 'swordfish',
    });
    const head =
      'POST /sign-in HTTP/1.1\r\nHost: x\r\nConnection: close\r\nContent-Length: 9999999999\r\n\r\n';
    expect(await closedAfter(port, head)).toMatch(/413[^]*limit of 1 MiB/);
  });

  it('answers a malformed path, and goes on serving', async () => {
    const { port, url } = await guardedPort({});
    expect(
      await closedAfter(port, 'GET * HTTP/1.1\r\nHost: x\r\nConnection: close\r\n\r\n'),
    ).toContain('400');
    expect((await fetch(`${url}/who`)).headers.get('x-frame-options')).toBe('SAMEORIGIN');
  });
});

describe('an early refusal', () => {
  // More than the buffers of both sockets hold.
  const body = Buffer.alloc(48 * 1024 * 1024, 'x');
  const sized = `Host: x\nContent-Length: ${body.length}`;
  const locked = { 'spark.authenticate': true, 'spark.authenticate.secret': 'swordfish' };

  it.each([
    [413, `POST /sign-in HTTP/1.1\n${sized}`],
    [413, `POST /sign-in HTTP/1.1\n${sized}\nConnection: close`],
    [413, `POST /sign-in HTTP/1.0\n${sized}`],
    [401, `POST /who HTTP/1.1\n${sized}\nConnection: close`],
    [403, `POST /who HTTP/1.1\n${sized}\nConnection: close\nOrigin: null`],
    [431, `POST /who HTTP/1.1\n${sized}\nCookie: ${'x'.repeat(20_000)}`],
    [400, `POST /two words HTTP/1.1\n${sized}`],
  ])('with %i reaches a client that sends all before it reads (%#)', async (status, head) => {
    const { port } = await guardedPort(locked);
    expect(await sendAllThenRead(port, head, body)).toContain(`HTTP/1.1 ${status} `);
  });

  it('reaches it in the middle of a chunked body', async () => {
    const { port } = await guardedPort(locked);
    const head = 'POST /sign-in HTTP/1.1\nHost: x\nTransfer-Encoding: chunked';
    const parts = [`${body.length.toString(16)}\r\n`, body, '\r\n0\r\n\r\n'];
    const chunked = Buffer.concat(parts.map((part) => Buffer.from(part)));
    expect(await sendAllThenRead(port, head, chunked)).toContain('HTTP/1.1 413 ');
  });

  it('is whole at once, and its connection ends in time if the body never comes', async () => {
    const { port } = await guardedPort({ ...locked, 'spark.hearth.handshakeTimeout': '500ms' });
    const head = 'POST /sign-in HTTP/1.1\r\nHost: x\r\nContent-Length: 9999999\r\n\r\n';
    expect(await closedAfter(port, head)).toMatch(/^HTTP\/1.1 413 [^]*limit of 1 MiB.\n$/);
  });
});
