import { fileURLToPath, pathToFileURL } from 'node:url';
import { builtins } from '../pack/builtins.js';
import { FILE_HOOKS, installFileHooks } from './file-hooks.js';
import { packageFolderOf, withDependencies } from './installed.js';

const HOOK_CALL = /^\.(?:packaged|load)\(("(?:[^"\\]|\\.)*")\)/;

/**
 * The prefix under which the driver finds the packages' original paths. Empty if they are where
 * they were installed.
 */
let root = '';
/** The packages that have asked where their files are, with those that they depend on. */
const located = new Set<string>();
const unexplored: string[] = [];

export function packageRootOnDriver(): string {
  return root;
}

export function hostPackages(given: string): void {
  root = given;
  installFileHooks(
    (path) => {
      unexplored.push(root + packageFolderOf(path)!);
      return root + path;
    },
    (exported, path) => builtins.addRoot(exported, ['package', path]),
  );
}

/** If the text is a path or URL inside such a package: its folder, and the text as installed. */
export function pathInPackage(text: string): { folder: string; text: string } | undefined {
  if (located.size + unexplored.length === 0 || !text.includes('/node_modules/')) return undefined;
  const isUrl = text.startsWith('file:///') && URL.canParse(text);
  const path = isUrl ? fileURLToPath(text) : text;
  const roots = unexplored.splice(0).filter((folder) => !located.has(folder));
  for (const folder of withDependencies(roots).folders) located.add(folder);
  const folder = packageFolderOf(path);
  if (!folder || !located.has(folder)) return undefined;
  const installed = path.slice(root.length);
  return {
    folder: folder.slice(root.length),
    text: isUrl ? pathToFileURL(installed).href : installed,
  };
}

/** The packages whose files this code asks for when it runs. */
export function packageFoldersIn(code: string): string[] {
  const literals = code.split(FILE_HOOKS.slice(FILE_HOOKS.indexOf('Symbol'))).slice(1);
  return literals.flatMap((rest) => {
    const literal = HOOK_CALL.exec(rest)?.[1];
    return (literal && packageFolderOf(JSON.parse(literal) as string)) ?? [];
  });
}
