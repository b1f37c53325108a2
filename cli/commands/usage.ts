import { oneOf } from '../../common/config/value-types.js';
import { formatHeld, formatUsed } from '../../common/web/usage-text.js';
import type { UsageRow } from '../../proto/gen/hearth/v1/history.js';
import { clusterCommand, openCluster } from '../cluster-command.js';
import { figuresJson, reportProblems } from '../history-text.js';
import { parseFlag, parseOptions } from '../options.js';
import { table } from '../terminal-text.js';
import { parseTimeFlag } from '../time-flag.js';

export async function run(words: string[]): Promise<number> {
  const command = clusterCommand(
    'usage',
    'Sum the core time and memory time that work held and used. The master needs spark.hearth.history.dir.',
  )
    .option('--by <what>', 'user, queue or name', 'user')
    .option('--since <time>', 'count from then: 12h, 7d, 2025-01-31 (default: all the history)')
    .option('--json', 'print JSON');
  const options = parseOptions<{ by: string; since?: string; json?: boolean }>(command, words);
  const by = parseFlag('--by', options.by, oneOf('user', 'queue', 'name'));
  const sinceMs = options.since === undefined ? 0 : parseTimeFlag('--since', options.since);
  const { rows, problems } = await (await openCluster(command)).queryUsage({ by, sinceMs });

  const json = ({ key, usage, ...counts }: UsageRow): object => ({
    [by]: key || null,
    ...counts,
    ...figuresJson(usage!),
  });
  if (options.json) console.log(JSON.stringify(rows.map(json), null, 2));
  else console.log(rows.length > 0 ? usageTable(by, rows) : 'No work has run in that time.');
  return reportProblems(problems);
}

function usageTable(by: string, rows: UsageRow[]): string {
  return table(
    [
      by.toUpperCase(),
      'APPLICATIONS',
      'DRIVERS',
      'CORES HELD',
      'CORES USED',
      'MEMORY HELD',
      'MEMORY USED',
    ],
    rows.map(({ key, applications, drivers, usage }) => [
      key || '(none)',
      applications,
      drivers,
      ...(['Core', 'MemoryMib'] as const).flatMap((of) => [
        formatHeld(usage!, of),
        formatUsed(usage!, of),
      ]),
    ]),
  );
}
