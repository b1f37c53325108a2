import { mkdirSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { cpus, tmpdir, totalmem } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { formatBytes, plural } from '../common/format.js';
import { type Result, tableHeading, tableLine } from './report.js';
import type { BenchRow, Contender } from './row.js';
import { TABLES } from './tables.js';

const DEFAULT_ROUNDS = 3;

const { values: options, positionals: wanted } = parseArgs({
  allowPositionals: true,
  options: {
    scale: { type: 'string', default: '1' },
    rounds: { type: 'string' },
    'hearth-only': { type: 'boolean' },
    list: { type: 'boolean' },
  },
});
const sparkHome = process.env['SPARK_HOME'] || undefined;
const scale = Number(options.scale);

async function loadRows(): Promise<BenchRow[]> {
  const files = readdirSync(new URL('rows', import.meta.url)).filter((name) =>
    name.endsWith('.ts'),
  );
  const modules = await Promise.all(
    files.map((name) => import(`./rows/${name}`) as Promise<Record<string, BenchRow | BenchRow[]>>),
  );
  return modules.flatMap((exported) => Object.values(exported).flat());
}

function runsSpark(row: BenchRow): boolean {
  return row.spark !== undefined && sparkHome !== undefined && !options['hearth-only'];
}

/** The sides take turns, and swap who goes first, so that drift in the machine hits both alike. */
async function measure(row: BenchRow): Promise<Result[]> {
  const root = mkdtempSync(join(tmpdir(), 'hearth-bench-'));
  const folder = (name: string): string => mkdirSync(join(root, name), { recursive: true })!;
  const sides: { contender: Contender; rounds: number[][] }[] = [];
  try {
    sides.push({
      contender: await row.hearth({ folder: folder('hearth'), scale, sparkHome }),
      rounds: [],
    });
    if (row.spark && sparkHome && runsSpark(row)) {
      sides.push({
        contender: await row.spark({ folder: folder('spark'), scale, sparkHome }),
        rounds: [],
      });
    }
    for (let round = 0; round < Number(options.rounds ?? row.rounds ?? DEFAULT_ROUNDS); round++) {
      for (const side of round % 2 === 0 ? sides : sides.toReversed())
        side.rounds.push(await side.contender.measure());
    }
  } finally {
    await Promise.all(sides.map(({ contender }) => contender.stop()));
    rmSync(root, { recursive: true, force: true });
  }
  return row.measures.map((each, index) => {
    const [hearth = [], spark = []] = sides.map(({ rounds }) =>
      rounds.map((values) => values[index]!),
    );
    return { measure: each, hearth, spark };
  });
}

// Exiting, unlike dying of the signal, lets each cluster end its processes.
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => process.exit(1));
process.setMaxListeners(0);

const rows = await loadRows();
const homeless = rows.find(({ id }) => !TABLES.some((table) => table.rows.includes(id)));
if (homeless) throw new Error(`Add the row ${homeless.id} to a table in bench/tables.ts.`);
const unknown = wanted.find((id) => !rows.some((row) => row.id === id));
if (options.list || unknown !== undefined || !(scale > 0)) {
  console.log(
    `Usage: npm run bench -- [--scale N] [--rounds N] [--hearth-only] [ROW...]\nRows: ${rows.map(({ id }) => id).join(', ')}`,
  );
  process.exit(options.list ? 0 : 1);
}

console.log(
  `${plural(cpus().length, 'core')} of ${cpus()[0]?.model}, ${formatBytes(totalmem())}, Node ${process.version}, scale ${scale}`,
);
console.log(sparkHome ? '' : 'SPARK_HOME is not set, so only the rows without Spark run.\n');
if (scale !== 1) console.log('The sizes in the names are those of scale 1.\n');
for (const { title, rows: ids } of TABLES) {
  const chosen = ids
    .filter((id) => wanted.length === 0 || wanted.includes(id))
    .map((id) => rows.find((row) => row.id === id)!)
    .filter((row) => sparkHome !== undefined || !row.needsSpark);
  if (chosen.length > 0) console.log(`## ${title}\n\n${tableHeading(chosen.some(runsSpark))}`);
  for (const row of chosen) {
    try {
      for (const result of await measure(row)) console.log(tableLine(result));
    } catch (error) {
      console.error(`The row ${row.id} failed:`, error);
      process.exitCode = 1;
    }
  }
  if (chosen.length > 0) console.log();
}
