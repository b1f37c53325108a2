import { existsSync } from 'node:fs';
import { readdir, readFile, rename, stat, writeFile } from 'node:fs/promises';
import { dirname, join, sep } from 'node:path';
import { codeOf, messageOf, UserError } from '../../common/errors.js';
import { plural } from '../../common/format.js';
import { makeFolder } from '../../common/make-folder.js';
import { entryPath, packageRoot } from '../../common/package.js';

interface File {
  /** Relative to the folder. */
  name: string;
  content: string;
}

const SOURCE = join(packageRoot, 'deploy');
/** Where the shipped units expect the scripts. */
const USUAL_DIRECTORY = '/opt/hearth';
const PROGRAM = /^(bin\/|(sbin|docker|systemd)\/[^/]+\.sh$)/;
const INSTALLATION_FILE = 'sbin/lib/installation.sh';

export function isLaidOut(directory: string): boolean {
  return existsSync(join(directory, INSTALLATION_FILE));
}

/** Writes nothing if any file would be lost. Returns how many files it wrote. */
export async function layOut(directory: string, { force = false }): Promise<number> {
  if (directory + sep === packageRoot || `${directory}${sep}`.startsWith(SOURCE + sep))
    throw new UserError(`${directory} holds Hearth's own files. Name another folder.`);
  try {
    const files = [...(await shippedFiles(directory)), ...(await examples()), installationFile()];
    const existing = await Promise.all(files.map(({ name }) => readIfThere(join(directory, name))));
    const changed = files.filter(({ content }, index) => existing[index] !== content);
    const clashing = changed.filter((file) => existing[files.indexOf(file)] !== undefined);
    if (clashing.length > 0 && !force) {
      const names = clashing.map(({ name }) => name).join(', ');
      throw new UserError(
        `${directory} has other versions of ${plural(clashing.length, 'file')}: ${names}. Pass --force to replace them.`,
      );
    }
    for (const file of changed) await install(directory, file);
    return changed.length;
  } catch (error) {
    if (!codeOf(error)) throw error;
    throw new UserError(`Cannot lay out ${directory}: ${messageOf(error)}.`);
  }
}

async function shippedFiles(directory: string): Promise<File[]> {
  const files: File[] = [];
  for (const name of (await readdir(SOURCE, { recursive: true })).sort()) {
    // In a checkout, conf/ may also hold somebody's live settings.
    if (name.startsWith('conf/') && !name.endsWith('.template')) continue;
    if (!(await stat(join(SOURCE, name))).isFile()) continue;
    const text = await readFile(join(SOURCE, name), 'utf8');
    const content = name.endsWith('.service')
      ? text.replaceAll(USUAL_DIRECTORY, () => quoteForSystemd(directory))
      : text;
    files.push({ name, content });
  }
  return files;
}

async function examples(): Promise<File[]> {
  const names = (await readdir(join(packageRoot, 'examples'))).filter((name) =>
    /^[\w-]+\.ts$/.test(name),
  );
  return Promise.all(
    names.map(async (name) => ({
      name: `examples/${name}`,
      content: await readFile(join(packageRoot, 'examples', name), 'utf8'),
    })),
  );
}

/** Full paths, as ssh and systemd run the scripts with a bare PATH. */
function installationFile(): File {
  const lines = [
    '# Written by `hearth init`.',
    `hearth_node=${quoteForShell(process.execPath)}`,
    `hearth_entry=${quoteForShell(entryPath('hearth'))}`,
  ];
  return { name: INSTALLATION_FILE, content: `${lines.join('\n')}\n` };
}

/** By renaming, as Bash reads a script while it runs it. */
async function install(directory: string, { name, content }: File): Promise<void> {
  const path = join(directory, name);
  makeFolder(dirname(path));
  await writeFile(`${path}.${process.pid}`, content, { mode: PROGRAM.test(name) ? 0o755 : 0o644 });
  await rename(`${path}.${process.pid}`, path);
}

function readIfThere(path: string): Promise<string | undefined> {
  return readFile(path, 'utf8').catch((error: unknown) => {
    if (codeOf(error) === 'ENOENT') return undefined;
    throw error;
  });
}

function quoteForShell(word: string): string {
  return `'${word.replaceAll("'", `'\\''`)}'`;
}

function quoteForSystemd(path: string): string {
  return JSON.stringify(path).slice(1, -1).replaceAll('%', '%%');
}
