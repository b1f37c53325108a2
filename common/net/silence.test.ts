import { connect, createServer } from 'node:net';
import { once } from 'node:events';
import { afterEach, expect, it, onTestFinished, vi } from 'vitest';
import { listenForTest } from '../../tests/support/listen.js';
import { hostSilenceMs } from './host-silence.js';
import { SilenceTimer, unlessSilent } from './silence.js';

afterEach(() => void vi.useRealTimers());

it('counts silence from the last word, and calls back once', () => {
  vi.useFakeTimers();
  const onSilent = vi.fn();
  const timer = new SilenceTimer(8000, onSilent);
  vi.advanceTimersByTime(7999);
  timer.heard();
  vi.advanceTimersByTime(7999);
  expect(onSilent).not.toHaveBeenCalled();
  vi.advanceTimersByTime(1);
  timer.heard();
  vi.advanceTimersByTime(60_000);
  expect(onSilent).toHaveBeenCalledOnce();
});

it("does not hold this process's own pause against the peer", async () => {
  const server = createServer((socket) => socket.end('answer'));
  const socket = connect(await listenForTest(server), '127.0.0.1');
  const answer = unlessSilent(once(socket, 'data'), 400);
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 500);
  expect(String(await answer)).toBe('answer');
});

it('finds no silence in a host whose process reads nothing', async () => {
  const server = createServer({ pauseOnConnect: true }, (far) =>
    onTestFinished(() => void far.destroy()),
  );
  const socket = connect(await listenForTest(server), '127.0.0.1');
  await Promise.all([
    once(server, 'connection'),
    new Promise((sent) => socket.write('hello', sent)),
  ]);
  expect(hostSilenceMs(socket)).toBe(0);
  expect(hostSilenceMs(socket.destroy())).toBeUndefined();
});
