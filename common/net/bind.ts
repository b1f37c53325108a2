import { once } from 'node:events';
import { createServer, type Server } from 'node:net';
import { codeOf, messageOf, UserError } from '../errors.js';
import { formatAddress } from './address.js';
import { outerAddresses } from './own-addresses.js';

export interface Binding {
  /** What the port is for and what sets it, for errors: "the master", "--port". */
  purpose: string;
  portSetting: string;
  host: string;
  port: number;
  backlog?: number;
}

const DEFAULT_BACKLOG = 4096;

/** Moves on to the following ports, up to `retries` of them, while one is busy. */
export async function bind(server: Server, binding: Binding, retries = 0): Promise<void> {
  const { host, backlog = DEFAULT_BACKLOG } = binding;
  const lastPort = Math.min(65535, binding.port + retries);
  for (let port = binding.port; ; port++) {
    try {
      await once(server.listen({ host, port, backlog }), 'listening');
      return;
    } catch (error) {
      if (codeOf(error) !== 'EADDRINUSE' || port >= lastPort) throw bindError(error, port, binding);
    }
  }
}

/** Throws what listening there would throw. A busy port is no fault if `mayBeBusy`. */
export async function tryBinding(binding: Binding, mayBeBusy: boolean): Promise<void> {
  const server = createServer((socket) => socket.destroy());
  try {
    await bind(server, binding);
    await once(server.close(), 'close');
  } catch (error) {
    if (!mayBeBusy || codeOf((error as Error).cause) !== 'EADDRINUSE') throw error;
  }
}

function bindError(
  error: unknown,
  lastPort: number,
  { purpose, portSetting, host, port }: Binding,
): UserError {
  const ports = lastPort > port ? `ports ${port} to ${lastPort} are` : 'the port is';
  const unknownHost = 'the host name does not resolve. Check the spelling, or give an address';
  const own = [...outerAddresses(), '127.0.0.1'].slice(0, 8).join(', ');
  const causes: Record<string, string> = {
    EADDRINUSE: `${ports} already in use. Stop what is using it, or choose another with ${portSetting}`,
    EACCES: `this user may not use that port. Choose one above 1023 with ${portSetting}`,
    EADDRNOTAVAIL: `that address is not this machine's. Give one that is (${own}). To advertise it and listen on another, add --bind-address for a daemon, or spark.driver.bindAddress for a job`,
    ENOTFOUND: unknownHost,
    EAI_AGAIN: unknownHost,
  };
  const cause = causes[codeOf(error) ?? ''] ?? messageOf(error);
  return new UserError(
    `Cannot listen on ${formatAddress({ host, port })} for ${purpose}: ${cause}.`,
    'unavailable',
    { cause: error },
  );
}
