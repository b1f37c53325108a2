import { existsSync, readdirSync, readFileSync, realpathSync } from 'node:fs';
import { dirname, join } from 'node:path';

export interface Manifest {
  name?: string;
  version?: string;
  gypfile?: boolean;
  dependencies?: Record<string, string>;
  optionalDependencies?: Record<string, string>;
  peerDependencies?: Record<string, string>;
}

const PACKAGE_FOLDER = /^(\/.*\/node_modules\/(?:@[^/]+\/)?[^/.][^/]*)(?:\/|$)/s;
/** Where add-ons are kept, under a package's folder. */
const ADD_ON_FOLDERS = ['', 'lib', 'bin', 'native', 'build/Release'];

/** The folder of the installed package that a path lies in, judged by the path alone. */
export function packageFolderOf(path: string): string | undefined {
  return PACKAGE_FOLDER.exec(path)?.[1];
}

export function manifestOf(folder: string): Manifest {
  try {
    return JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8')) as Manifest;
  } catch {
    return {};
  }
}

/** As Node would find it from this folder. It may be a link. */
export function findPackage(name: string, from: string): string | undefined {
  for (let folder = from; ; folder = dirname(folder)) {
    const candidate = join(folder, 'node_modules', name);
    if (existsSync(join(candidate, 'package.json'))) return candidate;
    if (folder === dirname(folder)) return undefined;
  }
}

/** Whether it loads a native add-on: its own, or one from a package for each platform. */
export function isNative(folder: string): boolean {
  const { gypfile, optionalDependencies = {} } = manifestOf(folder);
  if (gypfile ?? ['binding.gyp', 'prebuilds'].some((name) => existsSync(join(folder, name))))
    return true;
  const forThisPlatform = Object.keys(optionalDependencies)
    .filter((name) => name.includes(process.platform))
    .flatMap((name) => findPackage(name, folder) ?? []);
  return [folder, ...forThisPlatform].some(holdsAddOn);
}

function holdsAddOn(folder: string): boolean {
  return ADD_ON_FOLDERS.map((name) => join(folder, name))
    .filter((path) => existsSync(`${path}/`))
    .some((path) => readdirSync(path).some((name) => name.endsWith('.node')));
}

/** These packages and all that they depend on, with the links by which they find each other. */
export function withDependencies(roots: Iterable<string>): {
  folders: Set<string>;
  links: Map<string, string>;
} {
  const folders = new Set(roots);
  const links = new Map<string, string>();
  for (const folder of folders) {
    const { dependencies, optionalDependencies, peerDependencies } = manifestOf(folder);
    const names = Object.keys({ ...dependencies, ...optionalDependencies, ...peerDependencies });
    for (const found of names.flatMap((name) => findPackage(name, folder) ?? [])) {
      const real = realpathSync(found);
      if (real !== found) links.set(found, real);
      folders.add(real);
    }
  }
  return { folders, links };
}
