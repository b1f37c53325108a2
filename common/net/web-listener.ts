import { messageOf } from '../errors.js';
import type { Hosts } from './hosts.js';
import { listen, type Listener, type ListenOptions } from './listener.js';

/** A web UI's port, on each of the addresses that `hosts` names for it. */
export async function listenForPages(
  hosts: Hosts,
  options: Omit<ListenOptions, 'host'>,
): Promise<Listener> {
  const [host = hosts.bind, ...others] = hosts.web ?? [];
  const first = await listen({ ...options, host });
  const listeners = [first];
  for (const other of others) {
    await listen({ ...options, host: other, port: first.port, mayMove: false }).then(
      (listener) => listeners.push(listener),
      // Most often the two are a name and its address.
      (error: unknown) => options.log.debug(messageOf(error)),
    );
  }
  return {
    port: first.port,
    close: async () => void (await Promise.all(listeners.map((each) => each.close()))),
  };
}
