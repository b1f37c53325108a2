import { expect, test } from 'vitest';
import { driverData } from './work-pages.js';

function pageWith(query: (query: any) => Promise<object>) {
  const works: Record<string, object> = {
    'driver-1': { driver: { id: 'driver-1', submittedAtMs: 1, endedAtMs: 2 } },
    'app-1': { application: { info: { id: 'app-1' } } },
  };
  const master = { lookUp: async (id: string) => works[id], history: { query } };
  const request = { query: new URLSearchParams('driverId=driver-1') };
  return driverData({ master, security: { authorize() {} } } as any, request as any, []);
}

test("a driver's page lists the applications that only the history still has", async () => {
  const page = await pageWith(async ({ filter }) => ({
    entries: filter.driverId === 'driver-1' ? [{ id: 'app-1' }] : [],
  }));
  expect(page.applications).toEqual([{ id: 'app-1' }]);
});

test('it shows the driver while the history fails', async () => {
  const page = await pageWith(() => Promise.reject(new Error('The disk is gone.')));
  expect(page).toMatchObject({ driver: { id: 'driver-1' }, applications: [] });
});
