import type { Settings } from '../../common/config/settings.js';
import { integer, oneOf } from '../../common/config/value-types.js';
import { messageOf, UserError } from '../../common/errors.js';
import { masterUrl, parseMasterUrl } from '../../common/net/address.js';
import { isUnavailable, RpcConnection } from '../../common/rpc/client.js';
import { loadSecurity } from '../../common/security/security.js';
import {
  type AuditPage,
  type AuditQuery,
  type AuditRecord,
  AuditServiceDefinition,
} from '../../proto/gen/hearth/v1/audit.js';
import { clusterCommand, clusterSettings } from '../cluster-command.js';
import { configuredMaster, masterToAsk } from '../configured-master.js';
import { parseFlag, parseOptions } from '../options.js';
import { printable, table } from '../terminal-text.js';
import { parseTimeFlag } from '../time-flag.js';

interface AuditOptions {
  user?: string;
  action?: string;
  since?: string;
  refused?: boolean;
  limit: string;
  json?: boolean;
}

const ACTIONS = [
  ...['submit', 'kill', 'drain', 'undrain', 'cordon', 'uncordon', 'clear'],
  ...['user-add', 'user-change', 'user-rotate', 'user-remove', 'access'],
];
const TIMEOUT_MS = 30_000;
const WHO = { 'cluster-secret': "(cluster's secret)", none: '(unknown)' } as Record<string, string>;

export async function run(words: string[]): Promise<number> {
  const command = clusterCommand('audit', 'Show who did what, and who was refused.')
    .argument('[target]', 'only what was done to this application, driver, worker or user')
    .option('--user <name>', 'only what this user did')
    .option('--action <action>', `only this: ${ACTIONS.join(', ')}`)
    .option('--since <time>', 'only from then on: 12h, 7d or 2026-01-31')
    .option('--refused', 'only refusals')
    .option('--limit <count>', 'show the newest this many', '200')
    .option('--json', 'print JSON');
  const options = parseOptions<AuditOptions>(command, words);
  const query: AuditQuery = {
    user: options.user ?? '',
    action: options.action ? parseFlag('--action', options.action, oneOf(...ACTIONS)) : '',
    target: command.args[0] ?? '',
    sinceMs: options.since === undefined ? 0 : parseTimeFlag('--since', options.since),
    onlyRefused: options.refused ?? false,
    limit: parseFlag('--limit', options.limit, integer({ min: 1, max: 10_000 })),
  };
  const pages = await askEveryMaster(clusterSettings(command), query);
  const all = merge(pages);
  const records = all.slice(-query.limit);
  console.log(options.json ? JSON.stringify(records, null, 2) : describe(records));
  for (const problem of new Set(pages.flatMap((page) => page.problems)))
    console.error(`hearth: ${printable(problem)}`);
  if (all.length > query.limit || pages.some((page) => page.hasMore))
    console.error('hearth: Older records match too. Raise --limit, or narrow the search.');
  return 0;
}

/** Each master has the records of its own terms, so a standby's count too. */
async function askEveryMaster(settings: Settings, query: AuditQuery): Promise<AuditPage[]> {
  const url = await masterToAsk(settings);
  const security = loadSecurity(settings);
  const addresses = parseMasterUrl(url);
  const absent: string[] = [];
  const answers = await Promise.all(
    addresses.map(async (address) => {
      const service = new RpcConnection(address, security).service(AuditServiceDefinition);
      try {
        return [await service.readAudit(query, { timeoutMs: TIMEOUT_MS })];
      } catch (error) {
        if (!isUnavailable(error)) throw error;
        absent.push(`${masterUrl(address)} did not answer (${messageOf(error)})`);
        return [];
      }
    }),
  );
  if (absent.length === addresses.length)
    throw new UserError(`${absent.join('; ')}. Start a master, or pass another --master.`);
  // Where no master is named, the addresses are only guesses at one.
  const isNamed = settings.isSet('spark.master') || configuredMaster(settings) !== undefined;
  const problems = isNamed ? absent.map((text) => `${text}, so its records are missing.`) : [];
  return [...answers.flat(), { records: [], hasMore: false, problems }];
}

/** Masters that share a folder give the same records. Equal records of one master all stay. */
function merge(pages: AuditPage[]): AuditRecord[] {
  const merged = new Map<string, AuditRecord>();
  for (const { records } of pages) {
    const seen = new Map<string, number>();
    for (const record of records) {
      const text = JSON.stringify(record);
      seen.set(text, (seen.get(text) ?? 0) + 1);
      merged.set(`${seen.get(text)} ${text}`, record);
    }
  }
  return [...merged.values()].sort((a, b) => a.atMs - b.atMs);
}

function describe(records: AuditRecord[]): string {
  if (records.length === 0) return 'No audit record matches.';
  const rows = records.map(({ atMs, user, proof, from, action, target, detail, refusal }) => [
    new Date(atMs).toISOString().replace(/\.\d+/, ''),
    user || (WHO[proof] ?? proof),
    from || '-',
    action,
    target || '-',
    [detail, refusal && `REFUSED: ${refusal}`].filter(Boolean).join(' '),
  ]);
  return table(['WHEN', 'WHO', 'FROM', 'ACTION', 'TARGET', 'DETAIL'], rows);
}
