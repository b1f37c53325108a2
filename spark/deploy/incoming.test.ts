import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { decodeEnvelope, encodeEnvelope } from '../rpc/envelope.js';
import { deserialize } from '../serialization/reader.js';
import { boxedInt } from '../serialization/scala-writing.js';
import { ProtocolError } from '../transport/wire.js';
import { readIncoming } from './incoming.js';
import * as client from './testing/client-messages.js';
import { corruptions, noise, truncations } from './testing/damage.js';

const read = (body: Buffer) => readIncoming(deserialize(decodeEnvelope(body).content).value);
const registration = client.envelopeOf(
  client.registerApplication({ host: '::1', port: 4000 }, { environment: { A: 'b' } }),
);

describe('messages to a master', () => {
  it('yield an application, without the amounts that placement ignores', () => {
    expect(read(registration)).toMatchObject({
      kind: 'RegisterApplication',
      driver: { host: '::1', port: 4000 },
      application: {
        name: 'résumé 😀',
        maxCores: 4,
        initialExecutors: undefined,
        executor: {
          cores: 0,
          memoryMib: 512,
          custom: [{ name: 'gpu', amount: 1 }],
          extraMemory: { offHeapMib: 100 },
        },
        command: { environment: { A: 'b' } },
      },
    });
  });

  it('yield a total for each profile', () => {
    const resourceProfileToTotalExecs = client.map([
      [client.profile(3, { cores: 2 }), boxedInt(5)],
    ]);
    const request = client.message('RequestExecutors', { appId: 'a', resourceProfileToTotalExecs });
    expect(read(client.envelopeOf(request))).toMatchObject({
      profiles: [{ profileId: 3, total: 5, executor: { cores: 2, memoryMib: 0 } }],
    });
  });

  it('skip executor ids that are not numbers', () => {
    const executorIds = client.seq(['1', 'driver', '-2', '30']);
    const request = client.message('KillExecutors', { appId: 'a', executorIds });
    expect(read(client.envelopeOf(request))).toMatchObject({ executorIds: [1, 30] });
  });

  it('keep their envelope', () => {
    const address = fc.option(fc.record({ host: fc.string(), port: fc.nat() }), { nil: undefined });
    const content = fc.uint8Array().map((bytes) => Buffer.from(bytes));
    fc.assert(
      fc.property(
        fc.record({ sender: address, receiver: address, endpoint: fc.string(), content }),
        (envelope) => void expect(decodeEnvelope(encodeEnvelope(envelope))).toEqual(envelope),
      ),
      { seed: 2 },
    );
  });

  it('name the cause when a client tries to authenticate', () => {
    expect(() => read(Buffer.of(0xea, 0, 0))).toThrow(/spark\.authenticate/);
  });
});

describe.each([
  ['registration', registration],
  ['submission', client.envelopeOf(client.requestSubmitDriver())],
])('a damaged %s', (_, sample) => {
  it('is refused if it is cut short', () => {
    fc.assert(
      fc.property(truncations(sample), (body) => {
        expect(() => read(body)).toThrow(ProtocolError);
      }),
      { seed: 3, numRuns: 300 },
    );
  });

  it('is read or refused, and fails in no other way', () => {
    let refused = 0;
    fc.assert(
      fc.property(fc.oneof(corruptions(sample), noise(sample)), (body) => {
        try {
          read(body);
        } catch (error) {
          if (!(error instanceof ProtocolError)) throw error;
          refused++;
        }
      }),
      { seed: 4, numRuns: 2000 },
    );
    expect(refused).toBeGreaterThan(1000);
  });
});
