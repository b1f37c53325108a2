import pino, { type Logger } from 'pino';

export const silentLogger: Logger = pino({ enabled: false }, { write: () => {} });
