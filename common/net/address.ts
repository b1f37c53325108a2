import { UserError } from '../errors.js';

export interface Address {
  host: string;
  port: number;
}

/** As URLs and Spark's settings write a host. */
export function withBrackets(host: string): string {
  return host.includes(':') && !host.startsWith('[') ? `[${host}]` : host;
}

export function withoutBrackets(host: string): string {
  return host.replace(/^\[(.*)\]$/, '$1');
}

export function formatAddress({ host, port }: Address): string {
  return `${withBrackets(host)}:${port}`;
}

/** Reads `host:port` or `[v6]:port`; undefined for anything else. */
export function parseAddress(text: string): Address | undefined {
  const match = /^(?:\[([0-9a-f:.]+)\]|([\w.-]+)):(\d{1,5})$/i.exec(text);
  const port = Number(match?.[3]);
  return match && port > 0 && port < 65536 ? { host: (match[1] ?? match[2])!, port } : undefined;
}

export function masterUrl(address: Address): string {
  return `spark://${formatAddress(address)}`;
}

/** The masters in `spark://host:port[,host:port]`. */
export function parseMasterUrl(url: string): Address[] {
  const scheme = /^\s*spark:\/\//i;
  const addresses = url.split(',').map((part) => parseAddress(part.replace(scheme, '').trim()));
  if (scheme.test(url) && addresses.every((address) => address !== undefined)) return addresses;
  throw new UserError(
    `"${url}" is not a master URL. Write spark://HOST:PORT, or spark://HOST1:PORT1,HOST2:PORT2 for several masters.`,
  );
}

export function isLoopback(host: string): boolean {
  return /^(localhost|::1|(::ffff:)?127\.\d+\.\d+\.\d+)$/i.test(host);
}

export function isWildcard(host: string): boolean {
  return host === '0.0.0.0' || host === '::';
}
