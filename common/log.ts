import { createRequire } from 'node:module';
import pino, { type Logger } from 'pino';
import type { prettyFactory } from 'pino-pretty';
import type { Settings } from './config/settings.js';
import { messageOf } from './errors.js';
import { plural } from './format.js';
import { LogSink } from './log-sink.js';
import { OutFile } from './out-file.js';

export type { Logger };

const STDERR = 2;
/** A job's stderr is its user's, whatever file it is. */
const DAEMONS = ['master', 'worker', 'shuffle-service'];
/** As in the scripts, which move the file aside at each start. */
const DEFAULT_KEPT_FILES = 5;

/** Logs to stderr: readable lines on a terminal, JSON elsewhere. Logging never throws. */
export function createLogger(name: string, settings: Settings): Logger {
  const format = settings.get('spark.hearth.log.format');
  const readable = format === 'text' || (format === 'auto' && process.stderr.isTTY);
  const render = readable ? readableLines() : (line: string): string => line;
  const outFile = DAEMONS.includes(name) ? boundedOutFile(settings) : undefined;
  const sink = new LogSink(STDERR, (lines, cause) =>
    log.warn({ lines }, `dropped ${plural(lines, 'line')} that could not be written (${cause})`),
  );
  const write = (line: string): void => {
    try {
      outFile?.makeRoom(line.length);
    } catch (error) {
      queueMicrotask(() => log.warn(`could not keep the older lines: ${messageOf(error)}`));
    }
    sink.write(render(line));
  };
  const log: Logger = pino(
    {
      name,
      level: settings.get('spark.hearth.log.level'),
      base: { pid: process.pid },
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (level) => ({ level }) },
    },
    { write },
  );
  return log;
}

function boundedOutFile(settings: Settings): OutFile | undefined {
  const maxBytes = settings.get('spark.hearth.log.maxSize');
  const given = Number(process.env.SPARK_LOG_MAX_FILES);
  const keptFiles = Number.isInteger(given) && given > 0 ? given : DEFAULT_KEPT_FILES;
  return maxBytes > 0 ? OutFile.behind(STDERR, { maxBytes, keptFiles }) : undefined;
}

function readableLines(): (line: string) => string {
  // Loaded on demand, as a daemon under a supervisor never needs it.
  const pretty = createRequire(import.meta.url)('pino-pretty') as {
    prettyFactory: typeof prettyFactory;
  };
  return pretty.prettyFactory({ singleLine: true, ignore: 'pid', colorize: process.stderr.isTTY });
}
