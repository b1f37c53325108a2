// An ESLint rule. It follows relative imports only, those of types included, and reads each file
// once, which keeps it to a second or so for the whole project.
import { existsSync, readFileSync, statSync } from 'node:fs';
import { dirname, relative, resolve } from 'node:path';
import ts from 'typescript';

const known = new Map();

function sourceOf(importer, specifier) {
  if (!specifier.startsWith('.')) return undefined;
  const path = resolve(dirname(importer), specifier);
  return ['.ts', '.tsx', '.js'].map((ending) => path.replace(/\.js$/, ending)).find(existsSync);
}

/** An editor keeps the rule loaded, so a file that has changed is read again. */
function importsOf(file) {
  const { mtimeMs } = statSync(file);
  if (known.get(file)?.mtimeMs !== mtimeMs) {
    const { importedFiles } = ts.preProcessFile(readFileSync(file, 'utf8'));
    const imports = importedFiles.flatMap(({ fileName }) => sourceOf(file, fileName) ?? []);
    known.set(file, { mtimeMs, imports });
  }
  return known.get(file).imports;
}

function pathBetween(from, to, visited) {
  if (from === to) return [to];
  if (visited.has(from)) return undefined;
  visited.add(from);
  for (const next of importsOf(from)) {
    const rest = pathBetween(next, to, visited);
    if (rest) return [from, ...rest];
  }
  return undefined;
}

export const noImportCycles = {
  meta: { type: 'problem', schema: [] },
  create(context) {
    const visited = new Set();
    const check = ({ source }) => {
      const target = typeof source?.value === 'string' && sourceOf(context.filename, source.value);
      const cycle = target && pathBetween(target, context.filename, visited);
      if (!cycle) return;
      const files = cycle.map((file) => relative(context.cwd, file)).join(' → ');
      context.report({ node: source, message: `This import closes a cycle: ${files}.` });
    };
    return {
      ImportDeclaration: check,
      ImportExpression: check,
      ExportAllDeclaration: check,
      ExportNamedDeclaration: check,
    };
  },
};
