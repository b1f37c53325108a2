import { integer } from '../../common/config/value-types.js';
import { UserError } from '../../common/errors.js';
import { formatDuration } from '../../common/format.js';
import { formatHeld, formatUsed } from '../../common/web/usage-text.js';
import { type HistoryEntry, HistoryQuery } from '../../proto/gen/hearth/v1/history.js';
import { clusterCommand, openCluster } from '../cluster-command.js';
import { figuresJson, formatTime, reportProblems } from '../history-text.js';
import { parseFlag, parseOptions } from '../options.js';
import { table } from '../terminal-text.js';
import { parseTimeFlag } from '../time-flag.js';

type Options = Partial<
  Record<'user' | 'queue' | 'name' | 'state' | 'since' | 'until' | 'limit', string>
> & { json?: boolean };

const TABLE_LIMIT = 50;
const MAX_LIMIT = 10_000;
const MAX_REASON_LENGTH = 60;

export async function run(words: string[]): Promise<number> {
  const command = clusterCommand(
    'history',
    'List ended applications and drivers, the latest first. The master needs spark.hearth.history.dir.',
  )
    .option('--user <name>', "only this user's")
    .option('--queue <name>', 'only those in this queue, or in one inside it')
    .option('--name <text>', 'only those with this in their name')
    .option('--state <states>', 'only those that ended so, such as failed,error')
    .option('--since <time>', 'only those that ended since then: 12h, 7d, 2025-01-31T18:00')
    .option('--until <time>', 'only those that ended before then')
    .option('--limit <count>', `list this many (default: ${TABLE_LIMIT}; ${MAX_LIMIT} as JSON)`)
    .option('--json', 'print JSON');
  const { user, queue, name, state, since, until, json, ...options } = parseOptions<Options>(
    command,
    words,
  );
  const [sinceMs, untilMs] = [
    since === undefined ? 0 : parseTimeFlag('--since', since),
    // To the master, 0 is no limit.
    until === undefined ? 0 : parseTimeFlag('--until', until) || 1,
  ];
  if (untilMs && untilMs <= sinceMs)
    throw new UserError(`--until ${until} is not after --since ${since}. Swap them.`);
  const given = options.limit ?? String(json ? MAX_LIMIT : TABLE_LIMIT);
  const limit = parseFlag('--limit', given, integer({ min: 1, max: MAX_LIMIT }));
  const query = HistoryQuery.create({
    filter: { user, queue, name, state, sinceMs, untilMs },
    limit,
  });
  const { entries, total, problems } = await (await openCluster(command)).queryHistory(query);

  if (json) console.log(JSON.stringify(entries.map(entryJson), null, 2));
  else console.log(entries.length > 0 ? entryTable(entries) : 'The history has no such work.');
  if (total > entries.length)
    console.error(
      `These are the latest ${entries.length} of ${total}. For others, use --limit or --until.`,
    );
  return reportProblems(problems);
}

function entryJson({
  usage,
  queue,
  reason,
  driverId,
  proven,
  gateway,
  ...entry
}: HistoryEntry): object {
  const optional = { queue: queue || null, reason: reason || null, driverId: driverId || null };
  return { ...entry, ...optional, ...figuresJson(usage!) };
}

function entryTable(entries: HistoryEntry[]): string {
  const hasQueues = entries.some(({ queue }) => queue);
  const heading = ['ID', 'NAME', 'USER', ...(hasQueues ? ['QUEUE'] : []), 'STATE', 'ENDED'];
  return table(
    [...heading, 'TOOK', 'HELD', 'USED', 'REASON'],
    entries.map(({ id, name, user, queue, state, startedAtMs, endedAtMs, usage, reason }) => [
      ...[id, name, user, ...(hasQueues ? [queue] : []), state, formatTime(endedAtMs)],
      formatDuration(endedAtMs - startedAtMs),
      formatHeld(usage!, 'Core'),
      formatUsed(usage!, 'Core'),
      reason.length > MAX_REASON_LENGTH ? `${reason.slice(0, MAX_REASON_LENGTH)}…` : reason,
    ]),
  );
}
