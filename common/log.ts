import { createRequire } from 'node:module';
import pino, { type DestinationStream, type Logger } from 'pino';
import type { PrettyOptions } from 'pino-pretty';
import type { Settings } from './config/settings.js';

export type { Logger };

const STDERR = 2;

/** Logs to stderr: readable lines on a terminal, JSON elsewhere. */
export function createLogger(name: string, settings: Settings): Logger {
  const format = settings.get('spark.hearth.log.format');
  const readable = format === 'text' || (format === 'auto' && process.stderr.isTTY);
  return pino(
    {
      name,
      level: settings.get('spark.hearth.log.level'),
      base: { pid: process.pid },
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (level) => ({ level }) },
    },
    readable ? readableStream() : pino.destination({ dest: STDERR, sync: true }),
  );
}

function readableStream(): DestinationStream {
  // Loaded on demand, as a daemon under a supervisor never needs it.
  const pretty = createRequire(import.meta.url)('pino-pretty') as (
    options: PrettyOptions,
  ) => DestinationStream;
  return pretty({
    destination: STDERR,
    sync: true,
    singleLine: true,
    ignore: 'pid',
    colorize: process.stderr.isTTY,
  });
}
