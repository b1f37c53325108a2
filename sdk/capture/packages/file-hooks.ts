import { createRequire } from 'node:module';
import { dirname, isAbsolute } from 'node:path';
import { pathToFileURL } from 'node:url';

const KEY = 'hearth-cluster.files';

/** How a bundle's code names the hooks. Each takes a path as it was where the job was bundled. */
export const FILE_HOOKS = `globalThis[Symbol.for("${KEY}")]`;

/** Ends a bundle that carries its packages' files, which follow in Base64. */
export const CARRIED_PACKAGES = '\n//# hearthPackages=';

export interface FileHooks {
  /** The `import.meta` of one of the job's own files. */
  own(file: string): object;
  /** That of a package's file, which may be somewhere else in this process. */
  packaged(file: string): object;
  resolve(specifier: string, file: string): string;
  /** Loads a native package, from a path such as `/app/node_modules/bcrypt/promises`. */
  load(path: string): unknown;
}

/** `place` says where this process has a path inside a package. */
export function installFileHooks(
  place: (path: string) => string,
  loaded: (exported: unknown, path: string) => void = () => {},
): FileHooks {
  const own = (filename: string): object => {
    return { filename, dirname: dirname(filename), url: pathToFileURL(filename).href };
  };
  const hooks: FileHooks = {
    own,
    packaged: (file) => own(place(file)),
    resolve(specifier, file) {
      if (/^\.{0,2}\//.test(specifier)) return new URL(specifier, pathToFileURL(file)).href;
      const found = createRequire(file).resolve(specifier);
      return isAbsolute(found) ? pathToFileURL(found).href : found;
    },
    load(path) {
      // By its name, so that the package's `exports` apply.
      const [, folder, specifier] = /^(.*)\/node_modules\/(.+)$/s.exec(place(path))!;
      const exported: unknown = createRequire(`${folder}/`)(specifier!);
      loaded(exported, path);
      return exported;
    },
  };
  Reflect.set(globalThis, Symbol.for(KEY), hooks);
  return hooks;
}
