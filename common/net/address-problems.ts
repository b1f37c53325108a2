// Addresses with which a daemon starts, but which its peers cannot use.
import { lookup } from 'node:dns/promises';
import { isIP } from 'node:net';
import { hostname } from 'node:os';
import { setTimeout as delay } from 'node:timers/promises';
import { type Address, isLoopback } from './address.js';
import type { Hosts } from './hosts.js';
import { outerAddresses, ownAddresses } from './own-addresses.js';

export type Role = 'master' | 'worker' | 'shuffle service';

/** A name server that is down must not hold a start up for the sake of a warning. */
const LOOKUP_TIMEOUT_MS = 2000;

const HOST_SETTING: Record<Role, string> = {
  master: 'SPARK_MASTER_HOST',
  worker: 'SPARK_LOCAL_IP (or --host)',
  'shuffle service': '--host',
};

/** Undefined if the name does not resolve in time. */
export async function addressOf(host: string): Promise<string | undefined> {
  if (isIP(host)) return host;
  const found = lookup(host).catch(() => undefined);
  return (await Promise.race([found, delay(LOOKUP_TIMEOUT_MS, undefined, { ref: false })]))
    ?.address;
}

/** Each is a sentence with its remedy. `masters` are those that a worker is told to dial. */
export async function addressProblems(
  role: Role,
  { bind, advertised }: Hosts,
  masters: Address[] = [],
): Promise<string[]> {
  const [bound, ...dialled] = await Promise.all(
    [bind, ...masters.map(({ host }) => host)].map(addressOf),
  );
  const [example] = outerAddresses();
  const remedy = `${HOST_SETTING[role]} to an address that other hosts can reach${example ? `, such as ${example}` : ''}`;
  const problems: string[] = [];

  for (const name of new Set([advertised, ...masters.map(({ host }) => host)])) {
    if (!name.includes('_')) continue;
    problems.push(
      `The host name ${name} has an underscore, which Spark's drivers and executors cannot read in a URL. Use a name without one, or an address.`,
    );
  }

  const remote = masters.find((_, index) => dialled[index] && !isOwn(dialled[index]));
  if (isHiddenLoopback(bind, bound) && (example || remote)) {
    problems.push(
      `The ${role} listens on ${bind}, which is the loopback address ${bound} here, so no other host can reach it. Correct the line for ${bind} in /etc/hosts, or set ${remedy}.`,
    );
  } else if (remote && [advertised, bind].some(isLoopback)) {
    problems.push(
      `The master ${remote.host} is on another host, but this worker is on the loopback address ${isLoopback(bind) ? bind : advertised}, where no other host can reach its executors. Set ${remedy}.`,
    );
  }

  for (const [index, { host }] of masters.entries()) {
    if (host === bind || !example || !isHiddenLoopback(host, dialled[index])) continue;
    problems.push(
      `The master's name ${host} is the loopback address ${dialled[index]} here, so this worker finds only a master that listens on loopback. Correct the line for ${host} in /etc/hosts, or name the master by its address.`,
    );
  }
  return problems;
}

/** Spark's JVMs look up their host's name as they start, whatever address they are given. */
export async function whyJavaFindsNoAddress(
  environment: NodeJS.ProcessEnv,
): Promise<string | undefined> {
  const { SPARK_HOME, SPARK_LOCAL_IP, SPARK_LOCAL_HOSTNAME } = environment;
  if (!SPARK_HOME || SPARK_LOCAL_IP || SPARK_LOCAL_HOSTNAME || (await addressOf(hostname())))
    return undefined;
  return `This host's name, ${hostname()}, does not resolve, so Spark's executors and drivers cannot start here. Add it to /etc/hosts, or set SPARK_LOCAL_IP.`;
}

/** Debian's installer maps the host's own name to 127.0.1.1. */
function isHiddenLoopback(host: string, address: string | undefined): boolean {
  return address !== undefined && isLoopback(address) && !isLoopback(host);
}

function isOwn(address: string): boolean {
  return isLoopback(address) || address === '0.0.0.0' || ownAddresses().includes(address);
}
