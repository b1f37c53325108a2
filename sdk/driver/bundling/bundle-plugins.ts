import { isUtf8 } from 'node:buffer';
import { readFileSync, realpathSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import type { Plugin } from 'esbuild';
import { decodeText } from '../../../common/config/text-file.js';
import { FILE_HOOKS } from '../../capture/packages/file-hooks.js';
import { findPackage, isNative, packageFolderOf } from '../../capture/packages/installed.js';
import { SDK_STAND_IN } from '../../plan/sdk-global.js';

const META = '__hearthMeta';
const ASKS_WHERE_IT_IS = /__dirname|__filename|import\.meta/;

/** For esbuild's `define`. */
export const OWN_LOCATION = {
  'import.meta': META,
  __dirname: `${META}.dirname`,
  __filename: `${META}.filename`,
};

/** The SDK is that of the process which loads the bundle, so the job need not have it installed. */
export const sdkStandIn: Plugin = {
  name: 'hearth-sdk',
  setup(build) {
    build.onResolve({ filter: /^hearth-cluster$/ }, ({ path }) => ({ path, namespace: 'sdk' }));
    build.onLoad({ filter: /^/, namespace: 'sdk' }, () => ({ contents: SDK_STAND_IN }));
  },
};

/** An add-on cannot be bundled, so each process loads its package from files. */
export function nativePackages(neededFolders: Set<string>): Plugin {
  const verdicts = new Map<string, boolean>();
  return {
    name: 'native-packages',
    setup(build) {
      build.onResolve({ filter: /^[^./#]/ }, ({ path, resolveDir }) => {
        const [, name, inner] = /^((?:@[^/]+\/)?[^/]+)(.*)$/s.exec(path)!;
        const found = !isBuiltin(path) && resolveDir !== '' && findPackage(name!, resolveDir);
        const folder = found && realpathSync(found);
        if (!folder || packageFolderOf(folder) !== folder) return undefined;
        if (!verdicts.has(folder)) verdicts.set(folder, isNative(folder));
        if (!verdicts.get(folder)) return undefined;
        neededFolders.add(folder);
        return { path: folder + inner!, namespace: 'native' };
      });
      build.onLoad({ filter: /^/, namespace: 'native' }, ({ path }) => ({
        contents: `module.exports = ${FILE_HOOKS}.load(${JSON.stringify(path)});`,
      }));
    },
  };
}

/** Tells each file where it really is, and reads those that are not UTF-8, which esbuild garbles. */
export function sourceFiles(entry: string, neededFolders: Set<string>): Plugin {
  const entryPackage = packageFolderOf(realpathSync(entry));
  return {
    name: 'source-files',
    setup(build) {
      build.onLoad({ filter: /\.[cm]?[jt]sx?$/, namespace: 'file' }, ({ path }) => {
        const folder = packageFolderOf(path);
        const isOwn = folder === undefined || folder === entryPackage;
        const bytes = readFileSync(path);
        const isPlain = !isOwn || (isUtf8(bytes) && !bytes.subarray(0, 2).includes(0));
        const text = isPlain ? bytes.toString() : decodeText(bytes, path);
        if (!ASKS_WHERE_IT_IS.test(text))
          return isPlain ? undefined : { contents: text, loader: 'default' };
        if (!isOwn) neededFolders.add(folder);
        const located = `${FILE_HOOKS}.${isOwn ? 'own' : 'packaged'}(${JSON.stringify(path)})`;
        const resolve = `(name) => ${FILE_HOOKS}.resolve(name, ${META}.filename)`;
        // On the first line, so that the others keep their numbers.
        const head = `var ${META} = { ...${located}, resolve: ${resolve} };`;
        return { contents: head + text.replace(/^\uFEFF?#!/, '//'), loader: 'default' };
      });
    },
  };
}
