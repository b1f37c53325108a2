import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { connect } from 'node:tls';
import { describe, expect, it } from 'vitest';
import { makeIdentity, STORE_PASSWORD } from '../../tests/support/certificates.js';
import { scratchFolder } from '../../tests/support/scratch.js';
import { call, guardedPort } from './testing/guarded-port.js';
import { deriveUserSecret, newGeneration } from './user-secret.js';

const on = { 'spark.ssl.enabled': true };
const presenting = ({ key, certificate }: ReturnType<typeof makeIdentity>) => ({
  ...on,
  'spark.ssl.privateKey': key,
  'spark.ssl.certChain': certificate,
});
const trusting = ({ certificate }: ReturnType<typeof makeIdentity>) => ({
  ...on,
  'spark.ssl.trustStore': certificate,
});

describe('TLS', () => {
  it('serves from PEM files, to clients that trust it and to no plain one', async () => {
    const folder = scratchFolder();
    const server = makeIdentity(folder, 'server');
    writeFileSync(
      server.key,
      Buffer.from(
        `\uFEFF${readFileSync(server.key, 'utf8').replace(/\r?\n/g, ' \r\n')}`,
        'utf16le',
      ),
    );
    const { port, url, callers } = await guardedPort(presenting(server));
    await call(port, trusting(server));
    await expect(call(port, trusting(makeIdentity(folder, 'stranger')))).rejects.toThrow(
      /trust each other/,
    );
    await expect(call(port, {})).rejects.toMatchObject({ kind: 'unavailable' });
    expect(await (await fetch(`${url}/who`)).text()).toContain('needs https');
    const upload = await fetch(`${url}/who`, {
      method: 'POST',
      body: Buffer.alloc(32 * 1024 * 1024),
    });
    expect(await upload.text()).toContain('needs https');
    expect(callers).toHaveLength(1);
  });

  it('serves from PKCS12 together with a secret, and names a wrong password', async () => {
    const { pkcs12 } = makeIdentity(scratchFolder(), 'both');
    const values = {
      'spark.authenticate': true,
      'spark.authenticate.secret': 'swordfish',
      'spark.ssl.rpc.enabled': true,
      'spark.ssl.keyStore': pkcs12,
      'spark.ssl.keyStorePassword': STORE_PASSWORD,
      'spark.ssl.rpc.trustStore': pkcs12,
      'spark.ssl.rpc.trustStorePassword': STORE_PASSWORD,
    };
    const { port } = await guardedPort(values);
    await call(port, values);
    await expect(
      call(port, { ...values, 'spark.authenticate.secret': 'a-guess' }),
    ).rejects.toMatchObject({ kind: 'unauthenticated' });
    await expect(guardedPort({ ...values, 'spark.ssl.keyStorePassword': 'wrong' })).rejects.toThrow(
      /keyStore.*password/,
    );
  });

  it("names a user by the token, and lets that user's processes meet without a key", async () => {
    const server = makeIdentity(scratchFolder(), 'server');
    const key = { user: 'ann', generation: newGeneration() };
    const having = (secret: string) => ({
      'spark.authenticate': true,
      'spark.authenticate.secret': secret,
      'spark.ssl.enabledAlgorithms': 'TLS_AES_256_GCM_SHA384',
    });
    const ann = { ...trusting(server), ...having(deriveUserSecret('swordfish', key)) };
    const daemon = await guardedPort({ ...presenting(server), ...having('swordfish') }, 'proven');
    const driver = await guardedPort(ann, 'daemon');
    for (const { port } of [daemon, driver]) {
      await call(port, ann);
      await expect(
        call(port, { ...ann, ...having(deriveUserSecret('a guess', key)) }),
      ).rejects.toThrow(/not a user's secret of this cluster|handshake/);
    }
    expect(daemon.callers).toMatchObject([{ holdsSecret: false, ...key }]);
    expect(driver.callers).toMatchObject([{ holdsSecret: true }]);
    await expect(call(daemon.port, { ...ann, 'spark.ssl.trustStore': '' })).rejects.toThrow(
      /trust each other/,
    );
  });

  it('demands a trusted client certificate when it is mutual', async () => {
    const folder = scratchFolder();
    const [server, client, stranger] = ['server', 'client', 'stranger'].map((name) =>
      makeIdentity(folder, name),
    );
    const { port, callers } = await guardedPort({
      ...presenting(server),
      ...trusting(client),
      'spark.ssl.needClientAuth': true,
    });
    await expect(call(port, trusting(server))).rejects.toThrow();
    await expect(call(port, { ...trusting(server), ...presenting(stranger) })).rejects.toThrow();
    await call(port, { ...trusting(server), ...presenting(client) });
    expect(callers).toHaveLength(1);
  });

  it("checks the server's name when asked to", async () => {
    const server = makeIdentity(scratchFolder(), 'server', '127.0.0.99');
    const { port } = await guardedPort(presenting(server));
    await call(port, trusting(server));
    await expect(
      call(port, { ...trusting(server), 'spark.hearth.ssl.verifyHostname': true }),
    ).rejects.toThrow(/127\.0\.0\.99/);
  });

  it("takes no certificate in place of the secret's proof", async () => {
    const { port } = await guardedPort(presenting(makeIdentity(scratchFolder(), 'server')));
    await expect(
      call(port, { 'spark.authenticate': true, 'spark.authenticate.secret': 'swordfish' }),
    ).rejects.toThrow(/handshake/);
  });

  it("keeps to the suites that are listed by Java's names", async () => {
    const server = makeIdentity(scratchFolder(), 'server');
    const suite = 'TLS_ECDHE_RSA_WITH_AES_256_GCM_SHA384';
    const { port } = await guardedPort({
      ...presenting(server),
      'spark.ssl.enabledAlgorithms': suite,
    });
    const socket = connect({
      port,
      host: '127.0.0.1',
      ca: readFileSync(server.certificate),
      ALPNProtocols: ['h2', 'http/1.1'],
    });
    await once(socket, 'secureConnect');
    expect([socket.getCipher().standardName, socket.alpnProtocol]).toEqual([suite, 'http/1.1']);
    socket.destroy();
  });
});
