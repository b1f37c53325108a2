import { formatMib, plural } from '../../common/format.js';
import { type CapacityJson, capacityJson } from '../../common/web/capacity-json.js';
import type { Lack, SpareWorker } from '../../proto/gen/hearth/v1/capacity.js';
import { clusterCommand, openCluster } from '../cluster-command.js';
import { parseOptions } from '../options.js';
import { table, tableOfUsed } from '../terminal-text.js';

export async function run(words: string[]): Promise<number> {
  const command = clusterCommand(
    'capacity',
    'Show what waiting work lacks that more workers would supply, and which workers are spare.',
  ).option('--json', "print what the master's /json/capacity route has");
  const { json } = parseOptions<{ json?: boolean }>(command, words);
  const capacity = capacityJson(await (await openCluster(command)).getCapacity({}));
  const { lacking, spare } = capacity;
  if (json) console.log(JSON.stringify(capacity, null, 2));
  else console.log(`${describeLacking(lacking)}\n\n${describeSpare(spare)}`);
  return 0;
}

function describeLacking({ cores, memoryMib, devices, bySize }: CapacityJson['lacking']): string {
  if (bySize.length === 0) return 'Nothing is lacking that more workers would supply.';
  const counts = Object.entries(devices).map(([name, amount]) => ({ name, amount }));
  const rows = bySize.map((lack) => [
    lack.processes,
    lack.cores,
    sizeText(lack.each!),
    conditionsOf(lack),
  ]);
  const total = sizeText({ cores, memoryMib, custom: counts });
  return `Lacking: ${total}\n${table(['PROCESSES', 'CORES', 'EACH AT LEAST', 'ON WORKERS'], rows)}`;
}

function sizeText({ cores, memoryMib, custom }: NonNullable<Lack['each']>): string {
  const devices = custom.map(({ name, amount }) => `${amount} ${name}`);
  return [plural(cores, 'core'), formatMib(memoryMib), ...devices].join(', ');
}

function conditionsOf({ require, avoid, sparkVersion }: Lack): string {
  const conditions = [
    ...require.map((label) => `with ${label}`),
    ...avoid.map((label) => `without ${label}`),
    ...(sparkVersion === undefined ? [] : [`with Spark ${sparkVersion}`.trim()]),
  ];
  return conditions.join(', ') || 'any';
}

function describeSpare(spare: SpareWorker[]): string {
  if (spare.length === 0) return 'No worker is spare.';
  const rows = spare.map(({ id, host, cores, memoryMib, labels, cordoned }) => [
    id,
    host,
    cores,
    formatMib(memoryMib),
    labels.join(','),
    cordoned ? 'yes' : '',
  ]);
  const heading = ['WORKER', 'HOST', 'CORES', 'MEMORY', 'LABELS', 'CORDONED'];
  return `Spare: ${plural(spare.length, 'worker')}\n${tableOfUsed(heading, rows)}`;
}
