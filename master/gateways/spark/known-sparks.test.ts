import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import type { GatewayContext } from '../gateway-context.js';
import { KnownSparks } from './known-sparks.js';

const installed = [
  { version: '4.0.0', classUids: { Register: '1', Added: '10', Removed: '20' } },
  { version: '4.0.1', classUids: { Register: '1', Added: '10', Removed: '21' } },
  { version: '3.5.0', classUids: { Register: '2', Added: '11', Removed: '22' } },
];
const context = { master: { knownInstallations: () => installed } } as unknown as GatewayContext;

beforeEach(() => void vi.stubEnv('SPARK_HOME', ''));
afterEach(() => void vi.unstubAllEnvs());

it('takes the other UIDs from the build that matches', async () => {
  expect(await new KnownSparks(context).complete({ Register: '2' })).toEqual(
    installed[2].classUids,
  );
});

it('does not guess where matching builds differ, or none matches', async () => {
  const sparks = new KnownSparks(context);
  expect(await sparks.complete({ Register: '1' })).toEqual({ Register: '1', Added: '10' });
  expect(await sparks.complete({ Register: '3' })).toEqual({ Register: '3' });
});
