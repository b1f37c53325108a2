import { spawnSync } from 'node:child_process';
import { serialize } from 'node:v8';
import type { Entry } from '../../../../common/config/settings.js';
import type { Address } from '../../../../common/net/address.js';
import { entryPath } from '../../../../common/package.js';
import type { MasterMessage } from '../../core/messages.js';

export interface LastWords {
  leader: Address;
  settings: Entry[];
  /** From the registration to the finish. */
  messages: MasterMessage[];
}

const TIMEOUT_MS = 10_000;

/**
 * For a driver that is exiting, whose event loop will not turn again: another process talks to the
 * master while this one blocks. Returns whether the master removed the application.
 */
export function sendLastWords(words: LastWords): boolean {
  const { status } = spawnSync(process.execPath, [entryPath('last-words')], {
    input: serialize(words),
    stdio: ['pipe', 'ignore', 'ignore'],
    timeout: TIMEOUT_MS,
  });
  return status === 0;
}
