// What the worker does on a user's word, it leaves to a short process under that user's account:
// reading, copying, fetching and unpacking files, and working out the child's command. The user can
// tamper with that process, so it is told no secret but its own, and its answer is only data.
import { spawn } from 'node:child_process';
import type { Entry } from '../../common/config/settings.js';
import { UserError } from '../../common/errors.js';
import type { Hosts } from '../../common/net/hosts.js';
import { entryPath, packageRoot } from '../../common/package.js';
import type { SparkInstallation } from '../../proto/gen/hearth/v1/resources.js';
import { signalIfAlive } from '../children/processes.js';
import { inheritedEnvironment } from '../launch/environment.js';
import type { LaunchSite } from '../launch/launch-context.js';
import { AccountRefusal } from '../launch/launch-error.js';
import { inCgroups } from '../limits/control-files.js';
import { type Account, asAccount } from './account.js';
import type { OffLimits } from './accounts.js';

export interface PlanErrand {
  kind: 'plan';
  site: LaunchSite;
  given: Record<string, string>;
  settings: Entry[];
  hosts: Hosts;
  masterUrl: string;
  installations: SparkInstallation[];
  archiveFolder: string | undefined;
  offLimits: OffLimits;
  /** Folders and programs that the child cannot do without, each with what it is. */
  needs: [what: string, path: string][];
}

export type Errand = PlanErrand | { kind: 'unpack'; archive: string; folder: string };

export interface ErrandReply {
  error?: string;
  kind?: 'no space' | 'refusal';
  warning?: string;
  command?: string[];
  environment?: Record<string, string>;
}

interface Runner extends Pick<LaunchSite, 'errandCgroups'> {
  account: Account;
}

const MAX_REPLY_BYTES = 32 * 1024 * 1024;
const MAX_MESSAGE_LENGTH = 4000;

/** Whatever goes wrong is the work's failure, so that no user can get a worker excluded. */
export async function runErrand(
  runner: Runner,
  errand: Errand,
  signal?: AbortSignal,
): Promise<Required<Pick<ErrandReply, 'command' | 'environment' | 'warning'>>> {
  const reply = JSON.parse(await exchange(runner, errand, signal)) as ErrandReply;
  const brief = (text: unknown): string => String(text).slice(0, MAX_MESSAGE_LENGTH);
  if (reply.error !== undefined) {
    if (reply.kind === 'refusal') throw new AccountRefusal(brief(reply.error));
    // The worker measures its own disks before it believes that they are full.
    const cause = reply.kind === 'no space' ? { code: 'ENOSPC' } : undefined;
    throw new UserError(brief(reply.error), 'invalid', { cause });
  }
  const variables = Object.entries(reply.environment ?? {});
  return {
    command: (reply.command ?? []).map(String),
    environment: Object.fromEntries(variables.map(([name, value]) => [name, String(value)])),
    warning: brief(reply.warning ?? ''),
  };
}

/** Sends one line and reads one. The process ends by itself when its input does, as with the worker. */
function exchange(
  { account, errandCgroups = [] }: Runner,
  errand: Errand,
  signal?: AbortSignal,
): Promise<string> {
  signal?.throwIfAborted();
  const [program, ...words] = [
    ...inCgroups(errandCgroups),
    ...asAccount(account),
    process.execPath,
    entryPath('errand'),
  ];
  const helper = spawn(program, words, { env: inheritedEnvironment(), detached: true });
  let abort: () => void;
  return new Promise<string>((resolve, reject) => {
    let [reply, complaint] = ['', ''];
    abort = () => reject(signal!.reason as Error);
    signal?.addEventListener('abort', abort);
    helper.on('error', reject);
    helper.stdin.on('error', () => {}).write(`${JSON.stringify(errand)}\n`);
    helper.stdout.setEncoding('utf8').on('data', (text: string) => {
      reply += text;
      if (text.includes('\n')) resolve(reply);
      else if (reply.length > MAX_REPLY_BYTES) reject(new UserError('The launch is too large.'));
    });
    helper.stderr.setEncoding('utf8').on('data', (text: string) => {
      complaint = (complaint + text).slice(0, MAX_MESSAGE_LENGTH);
    });
    helper.on('close', (code, endedBy) => {
      const cause =
        /^.*(Error|denied).*$/m.exec(complaint)?.[0] ?? `it ended with ${code ?? endedBy}`;
      reject(
        new AccountRefusal(
          `The account "${account.name}" cannot run Hearth on its worker (${cause}). Check that it may reach Node at ${process.execPath} and Hearth at ${packageRoot}.`,
        ),
      );
    });
  }).finally(() => {
    signal?.removeEventListener('abort', abort);
    if (helper.pid) signalIfAlive(-helper.pid, 'SIGKILL');
    for (const stream of helper.stdio) stream?.destroy();
  });
}
