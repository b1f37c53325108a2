import { connect, createServer, type Socket } from 'node:net';
import { onTestFinished } from 'vitest';
import { listenForTest } from './listen.js';

/** A TCP relay on loopback whose faults a test controls. */
export class FaultyProxy {
  /** `deaf` passes requests and swallows replies; `silent` swallows both. */
  mode: 'open' | 'deaf' | 'silent' = 'open';
  /** Goes silent once this many more bytes of requests have passed. */
  budgetBytes = Infinity;
  address = '';
  private readonly sockets = new Set<Socket>();

  static async start(host: string, port: number): Promise<FaultyProxy> {
    const proxy = new FaultyProxy();
    const server = createServer((client) => proxy.relay(client, connect(port, host)));
    proxy.address = `127.0.0.1:${await listenForTest(server)}`;
    onTestFinished(() => proxy.reset());
    return proxy;
  }

  /** Breaks every connection, and lets new ones work. */
  reset(): void {
    for (const socket of this.sockets) socket.destroy();
    this.mode = 'open';
    this.budgetBytes = Infinity;
  }

  /** Swallows all that the open connections carry, and lets new ones work. */
  forget(): void {
    for (const socket of this.sockets) socket.removeAllListeners('data').resume();
  }

  get openConnections(): number {
    return this.sockets.size / 2;
  }

  private relay(client: Socket, server: Socket): void {
    client.on('data', (data) => {
      this.budgetBytes -= data.length;
      if (this.budgetBytes < 0) this.mode = 'silent';
      if (this.mode !== 'silent') server.write(data);
    });
    server.on('data', (data) => this.mode === 'open' && client.write(data));
    for (const socket of [client, server]) {
      this.sockets.add(socket.setNoDelay());
      socket.on('error', () => {});
      socket.on('close', () => {
        this.sockets.delete(socket);
        client.destroySoon();
        server.destroySoon();
      });
    }
  }
}
