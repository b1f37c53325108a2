import type { Shipment } from '../../proto/gen/hearth/v1/history_store.js';
import { atMost, checkId, oneLine, present, whole } from '../validation/fields.js';
import { checkReport } from '../validation/workers.js';

/** Twice the longest tail, as masking a secret can lengthen it. */
const MAX_TAIL_BYTES = 2 * 1024 * 1024;
const MAX_TEXT_LENGTH = 1000;
const DAY_MS = 86_400_000;

/** Throws, or returns the shipment with its display texts cut to size. */
export function checkShipment(shipment: Shipment): Shipment {
  const ticket = present('ticket', shipment.ticket);
  whole('ticket.owner_started_at_ms', ticket.ownerStartedAtMs, 0, Date.now() + DAY_MS);
  checkId('worker_id', shipment.workerId);
  for (const stream of ['stdout', 'stderr'] as const)
    atMost(stream, present(stream, shipment[stream]).data, MAX_TAIL_BYTES);
  return {
    ...shipment,
    ticket: { ...ticket, queue: oneLine(ticket.queue, MAX_TEXT_LENGTH), pagesUrl: '' },
    report: checkReport(present('report', shipment.report)),
    name: oneLine(shipment.name, MAX_TEXT_LENGTH),
    user: oneLine(shipment.user, MAX_TEXT_LENGTH),
    host: oneLine(shipment.host, MAX_TEXT_LENGTH),
  };
}
