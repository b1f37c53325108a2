// One errand, under a user's account and with no privilege. See errands.ts.
import { once } from 'node:events';
import { accessSync, constants, mkdirSync, statSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { Settings } from '../../common/config/settings.js';
import { messageOf } from '../../common/errors.js';
import { isOutOfSpace } from '../../common/host-failure.js';
import { ClassArchives } from '../jvm/class-archives.js';
import { Installations } from '../jvm/installations.js';
import { AccountRefusal } from '../launch/launch-error.js';
import { planKind } from '../launch/plan-launch.js';
import type { Errand, ErrandReply, PlanErrand } from './errands.js';

const STICKY = 0o1000;

function may(path: string, mode: number): boolean {
  try {
    accessSync(path, mode);
    return true;
  } catch {
    return false;
  }
}

function checkReach({ offLimits, needs, hosts }: PlanErrand): void {
  const who = `On the worker ${hosts.advertised}, the account "${process.env.USER}"`;
  const secret = offLimits.secretFiles.find((path) => may(path, constants.R_OK) || owns(path));
  if (secret)
    throw new AccountRefusal(
      `${who} could read the cluster's secret in ${secret}, so it runs no work. Close that file to all but the worker's account.`,
    );
  const folder = offLimits.folders.find(
    (path) => owns(path) || (may(path, constants.W_OK) && !(statSync(path).mode & STICKY)),
  );
  if (folder)
    throw new AccountRefusal(
      `${who} could replace the worker's folders in ${folder}, so it runs no work. Change that folder's owner or mode.`,
    );
  for (const [what, path] of needs) {
    if (may(path, constants.R_OK | constants.X_OK)) continue;
    throw new AccountRefusal(
      `${who} cannot reach ${what} at ${path}, as ${firstClosed(path)} is closed to it. Open that to other accounts (chmod o+x), or move ${what}.`,
    );
  }
}

function owns(path: string): boolean {
  return may(path, constants.F_OK) && statSync(path).uid === process.getuid!();
}

function firstClosed(path: string): string {
  const parts = path.split('/');
  const paths = parts.map((_, index) => parts.slice(0, index + 1).join('/') || '/');
  return paths.find((each) => !may(each, constants.X_OK)) ?? path;
}

async function plan(errand: PlanErrand): Promise<ErrandReply> {
  const { site, given, archiveFolder } = errand;
  checkReach(errand);
  mkdirSync(site.privateFolder, { recursive: true, mode: 0o700 });
  let warning: string | undefined;
  const planned = await planKind(site, given, {
    settings: new Settings(errand.settings),
    hosts: errand.hosts,
    masterUrl: () => errand.masterUrl,
    installations: new Installations(errand.installations),
    classArchives: archiveFolder === undefined ? undefined : ClassArchives.toRead(archiveFolder),
    log: { warn: (_, message) => (warning = message) },
  });
  return { ...planned, warning };
}

async function carryOut(errand: Errand): Promise<ErrandReply> {
  if (errand.kind === 'plan') return plan(errand);
  await (await import('../../common/archives.js')).unpackArchive(errand.archive, errand.folder);
  return {};
}

function kindOf(error: unknown): ErrandReply['kind'] {
  if (error instanceof AccountRefusal) return 'refusal';
  return isOutOfSpace(error) ? 'no space' : undefined;
}

const input = createInterface({ input: process.stdin });
input.once('close', () => process.exit(1));
const [line] = (await once(input, 'line')) as [string];
const reply = await carryOut(JSON.parse(line) as Errand).catch((error: unknown) => ({
  error: messageOf(error),
  kind: kindOf(error),
}));
process.stdout.write(`${JSON.stringify(reply)}\n`);
