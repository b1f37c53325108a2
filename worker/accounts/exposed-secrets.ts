import { readFileSync, realpathSync, statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { configurationDirectory } from '../../common/config/paths.js';
import type { Settings } from '../../common/config/settings.js';
import { UserError } from '../../common/errors.js';
import { CREDENTIAL_KEYS } from '../../common/security/secret.js';
import { namesIn, unlessFailing } from '../disk/files.js';
import { inheritedEnvironment } from '../launch/environment.js';
import { foldersDownTo } from './folders.js';

const MAX_FILE_BYTES = 1024 * 1024;
const REMEDY =
  "Keep it only in a file that the worker's account alone can read, such as spark.authenticate.secret.file with mode 600.";

/** Throws if any child could read a secret of the cluster. Returns the files that hold one. */
export function checkSecretsAreClosed(settings: Settings, secret: string | undefined): string[] {
  const entries = settings.entries();
  const credentials = ['spark.authenticate.secret', ...CREDENTIAL_KEYS].flatMap(
    (key) => settings.entry(key) ?? [],
  );
  const secrets = [secret ?? '', ...credentials.map(({ value }) => value)].filter(Boolean);
  const holdsOne = (text = ''): boolean => secrets.some((each) => hasWord(text, each));
  const exposed = (where: string, remedy = REMEDY): UserError =>
    new UserError(
      `With spark.hearth.worker.runAsUser, children must not be able to read the cluster's secret, but it is ${where}. ${remedy}`,
    );

  if (process.argv.some(holdsOne)) throw exposed("on the worker's command line");
  const variable = Object.entries(inheritedEnvironment()).find(([, value]) => holdsOne(value));
  if (variable) throw exposed(`in the variable ${variable[0]}, which they inherit`);

  const folder = configurationDirectory();
  const sourceOf = (source: string): string[] => /^(.*):\d+$/s.exec(source)?.slice(1) ?? [];
  const keyFiles = entries.filter(({ key }) => /^spark\..*secret\.file$/.test(key));
  const candidates = [
    ...namesIn(folder).map((name) => join(folder, name)),
    ...entries.flatMap(({ source }) => sourceOf(source)),
  ];
  const files = [
    ...keyFiles.map(({ value }) => value),
    // By its source too, as escapes may hide a value from the search.
    ...credentials.flatMap(({ source, written }) => (written ? [] : sourceOf(source))),
    ...[...new Set(candidates)].filter((path) => readings(path).some(holdsOne)),
  ].flatMap((path) => unlessFailing(() => realpathSync(resolve(path))) ?? []);
  const open = files.find(isOpenToAll);
  if (open) throw exposed(`in ${open}, which anyone may read`, `Run chmod 600 on that file.`);
  return [...new Set(files)];
}

/** Not as part of a longer word, so that a weak secret is not found in every comment. */
function hasWord(text: string, word: string): boolean {
  const escaped = word.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
  return new RegExp(`(?<![\\w.])${escaped}(?![\\w.])`).test(text);
}

/** A small file's text, in each encoding that it may have. */
function readings(path: string): string[] {
  const stats = unlessFailing(() => statSync(path));
  if (!stats?.isFile() || stats.size > MAX_FILE_BYTES) return [];
  const text = unlessFailing(() => readFileSync(path, 'utf8')) ?? '';
  return [text, text.replaceAll('\0', '')];
}

function isOpenToAll(file: string): boolean {
  const hasBit = (path: string, bit: number): boolean => (statSync(path).mode & bit) !== 0;
  return hasBit(file, 0o004) && foldersDownTo(dirname(file)).every((each) => hasBit(each, 0o001));
}
