import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Command } from 'commander';
import { entryPath, packageRoot } from '../../common/package.js';
import { type LocalCluster, withLocalCluster } from '../local-cluster.js';
import { table } from '../terminal-text.js';

const WORKERS = 2;
const TOP_WORDS = 10;

export function run(words: string[]): Promise<number> {
  const { args } = new Command('hearth demo')
    .description('Start a cluster on loopback, count the words of some files on it, and stop it.')
    .argument('[files...]', "files or globs (default: Hearth's own manual)")
    .parse(words, { from: 'user' });
  const inputs = args.length > 0 ? args : manualPages();

  return withLocalCluster({ workers: WORKERS, anyPorts: true }, async (cluster, interrupted) => {
    console.log(
      `Started a master, ${WORKERS} workers and a shuffle service at ${cluster.urls['master']}`,
    );
    const output = join(cluster.folder, 'counts');
    const exitCode = await countWords(cluster, [...inputs, output], interrupted);
    if (exitCode === 0) console.log(summarize(output));
    return exitCode;
  });
}

/** Not the manual's pictures, which `textFile` refuses. */
function manualPages(): string[] {
  const pages = readdirSync(join(packageRoot, 'docs')).filter((name) => name.endsWith('.md'));
  return [join(packageRoot, 'README.md'), ...pages.map((name) => join(packageRoot, 'docs', name))];
}

async function countWords(
  cluster: LocalCluster,
  paths: string[],
  interrupted: AbortSignal,
): Promise<number> {
  const properties = [
    'spark.shuffle.service.enabled=true',
    'spark.scheduler.minRegisteredResourcesRatio=1',
    `spark.cores.max=${WORKERS}`,
  ];
  const job = join(packageRoot, 'examples', 'word-count.ts');
  const words = ['submit', ...properties.flatMap((pair) => ['--conf', pair]), job, ...paths];
  const submit = spawn(process.execPath, [entryPath('hearth'), ...words], {
    env: cluster.environment,
    stdio: 'inherit',
  });
  interrupted.addEventListener('abort', () => submit.kill());
  const [exitCode] = (await once(submit, 'exit')) as [number | null];
  return exitCode ?? 1;
}

/** The example tells `The` from `the`, as Spark's does; a reader would not. */
function readCounts(folder: string): Map<string, number> {
  const counts = new Map<string, number>();
  const lines = readdirSync(folder)
    .filter((name) => name.startsWith('part-'))
    .flatMap((name) => readFileSync(join(folder, name), 'utf8').split('\n').filter(Boolean));
  for (const line of lines) {
    const [word = '', count] = line.toLowerCase().split('\t');
    counts.set(word, (counts.get(word) ?? 0) + Number(count));
  }
  return counts;
}

function summarize(folder: string): string {
  const counts = [...readCounts(folder)]
    .map(([word, count]) => ({ word, count }))
    .sort((a, b) => b.count - a.count);
  const total = counts.reduce((sum, { count }) => sum + count, 0);
  // Without the bars of the manual's tables, and other punctuation.
  const top = counts
    .filter(({ word }) => /\p{L}/u.test(word))
    .slice(0, TOP_WORDS)
    .map(({ word, count }) => [word, count]);
  return `\n${total} words, ${counts.length} distinct. The most common:\n\n${table(['WORD', 'COUNT'], top)}`;
}
