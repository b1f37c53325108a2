import { expect, it, vi } from 'vitest';
import { silentLogger } from '../../tests/support/silent-logger.js';
import { Settings } from '../config/settings.js';
import { isLoopback } from './address.js';
import { listen } from './listener.js';

// Tests bind loopback only, so it is made to pass for an outer address.
vi.mock('./address.js', { spy: true });

it.each([
  { open: true, loopback: false, warnings: [[expect.stringMatching(/anyone .* the master/)]] },
  { open: true, loopback: true, warnings: [] },
  { open: false, loopback: false, warnings: [] },
])('warns only of an open outer port: $open, $loopback', async ({ open, loopback, warnings }) => {
  vi.mocked(isLoopback).mockReturnValue(loopback);
  const log = silentLogger.child({});
  const warn = vi.spyOn(log, 'warn');
  const listener = await listen({
    purpose: 'the master',
    portSetting: '--port',
    host: '127.0.0.1',
    port: 0,
    security: { requiresTls: false, open },
    protocols: {},
    settings: new Settings(),
    log,
  });
  await listener.close();
  expect(warn.mock.calls).toEqual(warnings);
});
