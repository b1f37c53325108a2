import { describe, expect, it } from 'vitest';
import { Settings } from '../config/settings.js';
import { UserError } from '../errors.js';
import { loadSecurity } from './security.js';
import { call, guardedPort } from './testing/guarded-port.js';
import { Tokens, withoutUserSecret } from './tokens.js';
import { deriveUserSecret, newGeneration } from './user-secret.js';

const SECRET = 'seven-swans-a-swimming';
const ann = { user: 'ann', generation: newGeneration() };
const annsSecret = deriveUserSecret(SECRET, ann);
const bobsSecret = deriveUserSecret(SECRET, { ...ann, user: 'bob' });
const having = (secret: string) => ({
  'spark.authenticate': true,
  'spark.authenticate.secret': secret,
});

async function portOfMaster() {
  const guarded = await guardedPort(having(SECRET), 'own');
  const lapsed = new UserError('removed', 'unauthenticated');
  guarded.security.vetCallersWith((caller) =>
    caller.user === 'bob' ? { ...caller, lapsed } : caller,
  );
  return guarded;
}

describe("gRPC with a user's secret", () => {
  it("names the user, and is not the cluster's secret", async () => {
    const { port, callers } = await portOfMaster();
    await call(port, having(annsSecret), 'app-1');
    expect(callers).toEqual([{ holdsSecret: false, ...ann, applicationId: 'app-1' }]);
    await expect(call(port, having(bobsSecret))).rejects.toThrow('removed');
  });

  it("refuses another cluster's, and says when only part of one was pasted", async () => {
    const { port, callers } = await portOfMaster();
    await expect(call(port, having(deriveUserSecret('other', ann)))).rejects.toThrow(
      /of this cluster/,
    );
    await expect(call(port, having(annsSecret.slice(0, -1)))).rejects.toThrow(/part of/);
    await expect(call(port, { 'spark.hearth.token': annsSecret })).rejects.toThrow(/never sent/);
    expect(callers).toEqual([]);
  });

  it('opens nothing on a daemon that does not know the users', async () => {
    const { port } = await guardedPort(having(SECRET), 'own');
    await expect(call(port, having(annsSecret))).rejects.toThrow(/Only the master/);
  });

  it("lets a user's process serve that user's others, and nobody else", async () => {
    const { port, callers } = await guardedPort(having(annsSecret), 'daemon');
    await call(port, having(annsSecret), 'app-1');
    await expect(call(port, having(bobsSecret))).rejects.toThrow(/handshake/);
    expect(callers).toEqual([{ holdsSecret: true, applicationId: 'app-1' }]);
  });

  it('signs no token', () => {
    const tokens = new Tokens(new Settings(), annsSecret);
    expect(() => tokens.issue({ user: 'ann', groups: [], lifetimeMs: 60_000 })).toThrow(
      /only the cluster's secret signs/,
    );
  });
});

describe("HTTP with a user's secret", () => {
  it('takes it as a token, and keeps a stand-in for it in the cookie', async () => {
    const { url } = await portOfMaster();
    const who = (headers: Record<string, string>) => fetch(`${url}/who`, { headers });
    const signIn = (token: string) =>
      fetch(`${url}/sign-in`, {
        method: 'POST',
        body: new URLSearchParams({ token }),
        redirect: 'manual',
      });
    expect(await (await who({ authorization: `Bearer ${annsSecret}` })).json()).toMatchObject(ann);
    for (const wrong of [deriveUserSecret('other', ann), annsSecret.slice(0, -1), bobsSecret]) {
      expect((await who({ authorization: `Bearer ${wrong}` })).status).toBe(401);
      expect((await signIn(wrong)).status).toBe(401);
    }
    const cookie = (await signIn(annsSecret)).headers.get('set-cookie')!.split(';')[0]!;
    expect(cookie).not.toContain(annsSecret.split('.').at(-1));
    expect(await (await who({ cookie })).json()).toMatchObject(ann);
  });

  it('does not take that stand-in over gRPC', async () => {
    const security = loadSecurity(Settings.of(having(SECRET)));
    await expect(
      security.authenticate(await withoutUserSecret(annsSecret), 'grpc'),
    ).rejects.toMatchObject({ kind: 'unauthenticated' });
  });
});
