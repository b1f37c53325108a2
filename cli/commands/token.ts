import { userInfo } from 'node:os';
import { namelessUid } from '../../common/account.js';
import { loadSettings } from '../../common/config/load.js';
import { duration, list } from '../../common/config/value-types.js';
import { UserError } from '../../common/errors.js';
import { readSecret } from '../../common/security/secret.js';
import { Tokens } from '../../common/security/tokens.js';
import { commandWithSettings, parseFlag, parseOptions } from '../options.js';

const LIFETIME = duration('s', { min: 1000 });
const MAX_LIFETIME_DAYS = 3650;
const DAY_MS = 86_400_000;

export async function run(words: string[]): Promise<number> {
  const command = commandWithSettings(
    'token',
    "Print a bearer token for HTTP, the web UI and gRPC, signed with the cluster's secret.",
  )
    .option('--user <name>', 'whom it names, for ACLs (default: you)')
    .option('--groups <a,b>', 'groups to add to those that the daemon finds for the user', '')
    .option('--expires <time>', 'how long it is valid', '24h');
  const options = parseOptions<{ user?: string; groups: string; expires: string }>(command, words);
  const lifetimeMs = parseFlag('--expires', options.expires, LIFETIME);
  if (lifetimeMs > MAX_LIFETIME_DAYS * DAY_MS)
    throw new UserError(`--expires can be at most ${MAX_LIFETIME_DAYS}d.`);
  if (options.user === undefined && namelessUid() !== undefined)
    throw new UserError(
      'Your uid has no entry in /etc/passwd, and so no name. Give one with --user.',
    );
  const user = (options.user ?? userInfo().username).trim();
  if (user === '') throw new UserError('--user is empty. Give a name, or leave it out.');
  const settings = loadSettings({ ...options, owner: 'cli' });
  const tokens = new Tokens(settings, readSecret(settings));
  console.log(
    await tokens.issue({
      user,
      groups: list.parse(options.groups)!,
      lifetimeMs,
    }),
  );
  return 0;
}
