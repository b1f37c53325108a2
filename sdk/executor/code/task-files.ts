import fs from 'node:fs';
import { isAbsolute, join, normalize, resolve, sep } from 'node:path';
import type { ThreadSetup } from '../thread-messages.js';

type Callable = (...args: unknown[]) => unknown;
type Refuse = (message: string) => never;

const READING = ['access', 'exists', 'lstat', 'opendir', 'readFile', 'readdir', 'stat'];
const ON_A_PATH = [
  ...READING,
  ...['appendFile', 'chmod', 'mkdir', 'mkdtemp', 'open', 'readlink', 'realpath', 'rm', 'rmdir'],
  ...['truncate', 'unlink', 'utimes', 'writeFile', 'createReadStream', 'createWriteStream'],
];
const ON_TWO_PATHS = ['copyFile', 'cp', 'link', 'rename'];
const ON_A_DESCRIPTOR = [
  'close',
  'fstat',
  'fsync',
  'ftruncate',
  'read',
  'readv',
  'write',
  'writev',
];
const LAST_STANDARD_STREAM = 2;

const { existsSync } = fs;

/**
 * Makes `fs` in a task mean what it does on the driver. A relative path starts from the driver's
 * folder, unless it names one of `--files`. A descriptor that the driver opened is refused, as the
 * same number here is some file of the executor's. Gives a function that says which the driver's
 * folder is now.
 */
export function guardFiles(setup: ThreadSetup, refuse: Refuse): (driverFolder: string) => void {
  const opened = new Set<unknown>();
  const ownFolder = process.cwd();
  let folder = { path: ownFolder, isHere: true };
  process.cwd = () => (folder.isHere ? folder.path : ownFolder);
  const place = placer(setup, () => folder, refuse);
  for (const name of [...ON_A_PATH, ...ON_TWO_PATHS, ...ON_A_DESCRIPTOR]) {
    const pathCount = ON_TWO_PATHS.includes(name) ? 2 : Number(ON_A_PATH.includes(name));
    const apply = (original: Callable, self: unknown, args: unknown[]): unknown => {
      const [first, second] = args;
      if (typeof first === 'number' && first > LAST_STANDARD_STREAM && !opened.has(first)) {
        refuse(
          `A task used the file descriptor ${first}, which it did not open. A file that the driver opened is not open in tasks: open it inside the task's function.`,
        );
      }
      const reads = READING.includes(name) || (name === 'open' && (second === 'r' || second === 0));
      for (let at = 0; at < pathCount; at++) args[at] = place(args[at], reads);
      if (name === 'close') opened.delete(first);
      return name === 'open' ? open(original, args, opened) : Reflect.apply(original, self, args);
    };
    const variants = [
      [fs, name],
      [fs, `${name}Sync`],
      [fs.promises, name],
    ] as const;
    for (const [holder, key] of variants) {
      const original = Reflect.get(holder, key) as Callable | undefined;
      if (original) Reflect.set(holder, key, new Proxy(original, { apply }));
    }
  }
  return (path) => {
    if (path !== folder.path) folder = { path, isHere: existsSync(path) };
  };
}

function open(original: Callable, args: unknown[], opened: Set<unknown>): unknown {
  const callback = args.at(-1);
  if (typeof callback === 'function') {
    return original(...args.slice(0, -1), (error: unknown, fd: number) => {
      opened.add(fd);
      (callback as Callable)(error, fd);
    });
  }
  const result = original(...args);
  if (!(result instanceof Promise)) opened.add(result);
  else
    result.then(
      ({ fd }: { fd: number }) => opened.add(fd),
      () => {},
    );
  return result;
}

function placer(
  setup: ThreadSetup,
  folder: () => { path: string; isHere: boolean },
  refuse: Refuse,
): (path: unknown, reads: boolean) => unknown {
  const { workDir, fileNames, host } = setup;
  return (path, reads) => {
    if (typeof path !== 'string' || path === '' || isAbsolute(path)) return path;
    if (fileNames.includes(normalize(path).split(sep)[0]!)) return join(workDir, path);
    const { path: driverFolder, isHere } = folder();
    if (isHere) return resolve(driverFolder, path);
    if (!reads || existsSync(path)) return path;
    return refuse(
      `A task looked for ${path}, but the driver's folder ${driverFolder} is not on ${host}. Read the file outside the task's function, or send it with --files.`,
    );
  };
}
