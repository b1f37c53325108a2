import { connect } from 'node:net';
import { codeOf, messageOf } from '../common/errors.js';
import { isHostFailure } from '../common/host-failure.js';
import type { Address } from '../common/net/address.js';

const TIMEOUT_MS = 5000;

/**
 * Opens and closes a connection. Undefined if that worked. Rejects if this process could not even
 * try, as when it is out of descriptors.
 */
export function whyUnreachable(address: Address): Promise<string | undefined> {
  return new Promise((resolve, reject) => {
    const socket = connect({ ...address, timeout: TIMEOUT_MS });
    const settle = (cause?: string): void => {
      socket.destroy();
      resolve(cause);
    };
    socket.once('connect', () => settle());
    socket.once('timeout', () => settle(`no answer in ${TIMEOUT_MS / 1000} s`));
    socket.on('error', (error) =>
      isHostFailure(error) ? reject(error) : settle(codeOf(error) ?? messageOf(error)),
    );
  });
}
