import type { Address } from '../../common/net/address.js';
import { BROKEN_AES_TAG } from '../releases/differences.js';
import { DataInput } from '../serialization/data-input.js';
import { DataOutput } from '../serialization/data-output.js';
import { ProtocolError } from '../transport/wire.js';

/** The body of an ask or a one-way message. A reply has no envelope. */
export interface Envelope {
  /** Absent for a process that does not listen. */
  sender?: Address;
  receiver?: Address;
  endpoint: string;
  /** A Java serialization stream. */
  content: Buffer;
}

/** The first bytes of a SASL and of an AES handshake. */
const HANDSHAKES = [0xea, 0xfb, BROKEN_AES_TAG];

export function decodeEnvelope(body: Buffer): Envelope {
  if (HANDSHAKES.includes(body[0] ?? 0)) {
    throw new ProtocolError(
      'the client has spark.authenticate on, but the master has it off. Set the same on both',
    );
  }
  const input = new DataInput(body);
  const address = (): Address | undefined =>
    input.u8() === 0 ? undefined : { host: input.utf(), port: input.i32() };
  return {
    sender: address(),
    receiver: address(),
    endpoint: input.utf(),
    content: input.bytes(input.remaining),
  };
}

export function encodeEnvelope({ sender, receiver, endpoint, content }: Envelope): Buffer {
  const output = new DataOutput();
  for (const address of [sender, receiver]) {
    if (address) output.u8(1).utf(address.host).i32(address.port);
    else output.u8(0);
  }
  return output.utf(endpoint).bytes(content).toBuffer();
}
