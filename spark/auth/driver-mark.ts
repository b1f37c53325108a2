// Whatever listens where a driver was could pass the master's half of a handshake on to a daemon,
// and be taken for a holder of the secret. So the master marks that half, in a field that the proof
// covers and that Spark does not read, and no daemon takes a marked one.
import { ProtocolError } from '../transport/wire.js';

export const DRIVER_MARK = 'meant-for-a-driver.';

export function refuseMarked(field: string): void {
  // Anywhere in it: a relay can move the end of SASL's nonce to the front of the client's.
  if (field.includes(DRIVER_MARK))
    throw new ProtocolError('it passed on a handshake that a master had made for a Spark driver');
}
