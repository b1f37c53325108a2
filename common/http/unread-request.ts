// Closing a socket that has unread bytes resets it, and many clients read a reply only once they
// have sent all of their request. So whoever refuses early must go on reading for a while.
import { type IncomingMessage, STATUS_CODES } from 'node:http';
import type { Duplex } from 'node:stream';

const MAX_DISCARDED_BYTES = 1024 ** 3;

/**
 * Reads the rest of a body, and says whether its end was reached. The server's limit on the time
 * for a request goes on running.
 */
export function discardBody(request: IncomingMessage): Promise<boolean> {
  if (request.complete) {
    request.resume();
    return Promise.resolve(true);
  }
  if (request.destroyed || Number(request.headers['content-length']) > MAX_DISCARDED_BYTES)
    return Promise.resolve(false);
  return new Promise((resolve) => {
    let discardedBytes = 0;
    request.on('data', (chunk: Buffer) => {
      discardedBytes += chunk.length;
      if (discardedBytes > MAX_DISCARDED_BYTES) resolve(false);
    });
    request.once('end', () => resolve(true)).once('close', () => resolve(false));
    request.resume();
  });
}

/** Answers a request that no HTTP server will handle, and closes when the client does, or in time. */
export function refuseOnSocket(
  socket: Duplex,
  status: number,
  text: string,
  lingerMs: number,
): void {
  const head = [
    `HTTP/1.1 ${status} ${STATUS_CODES[status]}`,
    'Connection: close',
    'Content-Type: text/plain; charset=utf-8',
    `Content-Length: ${Buffer.byteLength(text)}`,
  ];
  const deadline = setTimeout(() => socket.destroy(), lingerMs);
  socket.once('close', () => clearTimeout(deadline));
  socket.end(`${head.join('\r\n')}\r\n\r\n${text}`).resume();
}
