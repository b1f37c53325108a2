// The Linux calls that Node lacks. Each is only a short cut: callers have a portable way too.
import { createRequire } from 'node:module';
import type { Socket } from 'node:net';
import type * as Koffi from 'koffi';
import { descriptorOf } from '../../common/net/host-silence.js';

const RWF_NOWAIT = 8;
const F_DUPFD_CLOEXEC = 1030;
const SOL_SOCKET = 1;
const SOCKET_BUFFER_OPTIONS = { send: 7, receive: 8 };

export interface NativeIo {
  /** Reads only what the page cache holds, so never waits for a disk. Returns how much that was. */
  readCached(
    fd: number,
    target: Buffer,
    start: number,
    sizeBytes: number,
    position: number,
  ): number;
  /** Sends what the socket takes now, from a pool thread. Resolves with how much that was. */
  sendFile(socket: Socket, fd: number, position: number, sizeBytes: number): Promise<number>;
  setSocketBuffer(socket: Socket, which: 'send' | 'receive', sizeBytes: number): void;
}

/** Throws where they are not to be had. */
export function loadNativeIo(): NativeIo {
  if (process.platform !== 'linux' || !['x64', 'arm64'].includes(process.arch))
    throw new Error('they need Linux on x64 or arm64');
  const koffi = createRequire(import.meta.url)('koffi') as typeof Koffi;
  const libc = koffi.load(null);
  const preadv2 = libc.func('long preadv2(int, void *, int, long, int)');
  const sendfile = libc.func('long sendfile(int, int, long *, size_t)');
  const fcntl = libc.func('int fcntl(int, int, int)');
  const close = libc.func('int close(int)');
  const setsockopt = libc.func('int setsockopt(int, int, int, int *, int)');
  // A struct iovec, in little-endian halves: bigints and address look-ups are costly for each block.
  const vector = new Uint32Array(new ArrayBuffer(16));
  const vectorAddress = koffi.address(vector);
  let last: { target: Buffer; address: number } | undefined;

  return {
    readCached(fd, target, start, sizeBytes, position) {
      if (start + sizeBytes > target.length)
        throw new RangeError('A read would overrun its buffer.');
      if (last?.target !== target) last = { target, address: Number(koffi.address(target)) };
      vector[0] = last.address + start;
      vector[1] = (last.address + start) / 2 ** 32;
      vector[2] = sizeBytes;
      return Math.max(0, preadv2(fd, vectorAddress, 1, position, RWF_NOWAIT) as number);
    },
    async sendFile(socket, fd, position, sizeBytes) {
      // Duplicate the descriptor. If the socket closed during the call, its number could be reused
      // for another client, who would get these bytes.
      const copy = fcntl(descriptorOf(socket), F_DUPFD_CLOEXEC, 0) as number;
      if (copy < 0) return 0;
      return new Promise((resolve) => {
        sendfile.async(copy, fd, [position], sizeBytes, (error: unknown, sentBytes: number) => {
          close(copy);
          resolve(error ? 0 : Math.max(0, sentBytes));
        });
      });
    },
    setSocketBuffer(socket, which, sizeBytes) {
      setsockopt(descriptorOf(socket), SOL_SOCKET, SOCKET_BUFFER_OPTIONS[which], [sizeBytes], 4);
    },
  };
}
