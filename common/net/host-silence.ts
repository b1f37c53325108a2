// A paused or busy process sends nothing, but its host still acknowledges packets. Only the kernel
// can tell that from a host that is gone, and Node has no way to ask it.
import { createRequire } from 'node:module';
import type { Socket } from 'node:net';
import type * as Koffi from 'koffi';
import { UserError } from '../errors.js';
import { formatDuration } from '../format.js';

const IPPROTO_TCP = 6;
const [TCP_KEEPINTVL, TCP_KEEPCNT, TCP_INFO] = [5, 6, 11];
/** Offsets in Linux's struct tcp_info. */
const INFO = { retransmits: 2, probes: 3, lastDataReceived: 52, lastAckReceived: 56, size: 60 };
/** The kernel's limits. */
const MAX_PROBES = 127;
const MAX_PROBE_DELAY_MS = 32_767_000;
/** Node follows its first probe with ten more, a second apart. */
const NODE_PROBING_MS = 10_000;
const PROBES_PER_LIMIT = 8;
const RECHECK_MS = 1000;

export class SilentHostError extends UserError {
  constructor(readonly silentMs: number) {
    super(`Its host has not answered for ${formatDuration(silentMs)}.`, 'unavailable');
  }
}

/** The `keepAliveInitialDelay` that ends an idle connection once its peer's host is this silent. */
export function keepAliveDelayMs(limitMs: number): number {
  return Math.min(MAX_PROBE_DELAY_MS, Math.max(1000, limitMs - NODE_PROBING_MS));
}

/**
 * How long the peer's host has sent nothing although it owes an answer; 0 if it owes none.
 * Undefined where the kernel cannot be asked.
 */
export function hostSilenceMs(socket: Socket): number | undefined {
  const info = Buffer.alloc(INFO.size);
  if (socketCalls()?.get(descriptorOf(socket), IPPROTO_TCP, TCP_INFO, info, [INFO.size]) !== 0)
    return undefined;
  if (info[INFO.retransmits] === 0 && info[INFO.probes] === 0) return 0;
  return Math.min(
    info.readUInt32LE(INFO.lastDataReceived),
    info.readUInt32LE(INFO.lastAckReceived),
  );
}

/**
 * Probes the peer's host, and calls back once it has been silent for the limit. Where the kernel
 * cannot be asked, TCP's keep-alive closes the socket instead. Returns the way to stop watching.
 */
export function watchHost(
  socket: Socket,
  limitMs: number,
  onSilent: (error: SilentHostError) => void,
): () => void {
  const calls = socketCalls();
  if (!calls) {
    socket.setKeepAlive(true, keepAliveDelayMs(limitMs));
    return () => {};
  }
  const intervalMs = Math.min(MAX_PROBE_DELAY_MS, Math.max(1000, limitMs / PROBES_PER_LIMIT));
  socket.setKeepAlive(true, intervalMs);
  calls.set(descriptorOf(socket), IPPROTO_TCP, TCP_KEEPINTVL, [Math.floor(intervalMs / 1000)], 4);
  calls.set(descriptorOf(socket), IPPROTO_TCP, TCP_KEEPCNT, [MAX_PROBES], 4);

  let timer: NodeJS.Timeout | undefined;
  const check = (): void => {
    const silentMs = hostSilenceMs(socket) ?? 0;
    if (silentMs >= limitMs) return onSilent(new SilentHostError(limitMs));
    // A host that owes nothing now may already have been quiet for an interval.
    const leftMs = limitMs - (silentMs || intervalMs);
    timer = setTimeout(check, Math.max(silentMs ? 1 : RECHECK_MS, leftMs)).unref();
  };
  check();
  return () => clearTimeout(timer);
}

interface SocketCalls {
  get(fd: number, level: number, name: number, value: Buffer, size: [number]): number;
  set(fd: number, level: number, name: number, value: [number], size: number): number;
}

let loaded: { calls: SocketCalls | undefined } | undefined;

function socketCalls(): SocketCalls | undefined {
  return (loaded ??= { calls: loadSocketCalls() }).calls;
}

function loadSocketCalls(): SocketCalls | undefined {
  if (process.platform !== 'linux' || !['x64', 'arm64'].includes(process.arch)) return undefined;
  try {
    const libc = (createRequire(import.meta.url)('koffi') as typeof Koffi).load(null);
    return {
      get: libc.func('int getsockopt(int, int, int, void *, int *)'),
      set: libc.func('int setsockopt(int, int, int, int *, int)'),
    };
  } catch {
    return undefined;
  }
}

/** -1, which every call rejects, once the socket is closed. */
export function descriptorOf(socket: Socket): number {
  return (socket as Socket & { _handle?: { fd?: number } | null })._handle?.fd ?? -1;
}
