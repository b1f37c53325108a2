import { lookup } from 'node:dns/promises';
import { hostname, networkInterfaces } from 'node:os';
import { isLoopback } from './address.js';

/** Of every interface, loopback included. */
export function ownAddresses(): string[] {
  return Object.values(networkInterfaces()).flatMap((links = []) =>
    links.map(({ address }) => address),
  );
}

/** Those that another host could dial. */
export function outerAddresses(): string[] {
  return ownAddresses().filter((address) => !isLoopback(address) && !isLinkLocal(address));
}

/** The wildcard that covers every kind of address that this host has. */
export function everyAddress(): string {
  return ownAddresses().some(isIpv6) ? '::' : '0.0.0.0';
}

/** What the host name resolves to, unless that is loopback and the host has something better. */
export async function bestOwnAddress(): Promise<string> {
  const named = async (family: 4 | 6): Promise<string | undefined> => {
    const found = await lookup(hostname(), { family }).catch(() => undefined);
    return found && !isLoopback(found.address) && !/^fe80:/i.test(found.address)
      ? found.address
      : undefined;
  };
  const outer = outerAddresses();
  return (
    (await named(4)) ??
    outer.find((address) => !isIpv6(address)) ??
    (outer.length > 0 ? ((await named(6)) ?? outer[0]) : undefined) ??
    ownAddresses().find((address) => isLinkLocal(address) && !isIpv6(address)) ??
    '127.0.0.1'
  );
}

function isIpv6(address: string): boolean {
  return address.includes(':');
}

function isLinkLocal(address: string): boolean {
  return /^(169\.254\.|fe80:)/i.test(address);
}
