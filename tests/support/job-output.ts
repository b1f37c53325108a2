import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

/** The part files of a job's output, joined. As Latin-1, so that equal text means equal bytes. */
export function readParts(folder: string): string {
  const parts = readdirSync(folder).filter((name) => name.startsWith('part-'));
  return parts.map((name) => readFileSync(join(folder, name), 'latin1')).join('');
}

/** What a shell pipeline prints for this input, byte for byte. */
export function shell(pipeline: string, input: Buffer): string {
  const env = { ...process.env, LC_ALL: 'C' };
  return execFileSync('sh', ['-c', pipeline], {
    input,
    env,
    encoding: 'latin1',
    maxBuffer: 2 ** 30,
  });
}

/** Lines of words with a long tail of frequencies, between all kinds of ASCII white space. */
export function sampleText(lineCount: number): Buffer {
  let state = 1;
  const random = (below: number) => (state = (state * 48271) % 2147483647) % below;
  const word = () =>
    random(10 ** (1 + random(4))).toString(36) + ['', 'é', '\u00a0', ','][random(4)];
  const gap = () => [' ', ' ', '  ', '\t', '\f', '\v'][random(6)];
  const line = () => Array.from({ length: random(20) }, () => word() + gap()).join('');
  return Buffer.from(Array.from({ length: lineCount }, () => `${line()}\n`).join(''));
}
