import { rename, writeFile } from 'node:fs/promises';
import { codeOf, messageOf } from './errors.js';
import type { Logger } from './log.js';

/**
 * Returns the function that tells whoever started this daemon that it serves. Their variables leave
 * the environment at once, so that no executor inherits them.
 */
export function takeReadinessChannels(
  log: Logger,
): (urls: Record<string, string>) => Promise<void> {
  const { HEARTH_READY_FILE: readyFile, NOTIFY_SOCKET: notifySocket } = process.env;
  delete process.env.HEARTH_READY_FILE;
  delete process.env.NOTIFY_SOCKET;
  return async (urls) => {
    // A parent that started this process with an IPC channel, as `hearth dev` does.
    if (process.connected) process.send?.({ urls });
    const lines = Object.entries(urls).map(([label, url]) => `${label}: ${url}`);
    try {
      if (readyFile) await writeReadyFile(readyFile, lines);
      if (notifySocket) await notifySystemd(notifySocket, lines.join(', '));
    } catch (error) {
      log.warn({ reason: messageOf(error) }, 'could not report readiness to the supervisor');
    }
  };
}

/** The start scripts wait for this file, and the image's health check finds the ports in it. */
async function writeReadyFile(path: string, lines: string[]): Promise<void> {
  const partial = `${path}.${process.pid}`;
  try {
    await writeFile(partial, lines.map((line) => `${line}\n`).join(''), { flag: 'wx' });
  } catch (error) {
    // A full disk still takes the empty file, without which the scripts would end this daemon.
    if (codeOf(error) !== 'ENOSPC' && codeOf(error) !== 'EDQUOT') throw error;
  }
  await rename(partial, path);
}

/** Through systemd's own tool, as Node cannot write to a Unix datagram socket. */
async function notifySystemd(socket: string, status: string): Promise<void> {
  const [{ execFile }, { promisify }] = await Promise.all([
    import('node:child_process'),
    import('node:util'),
  ]);
  await promisify(execFile)('systemd-notify', ['--ready', `--status=${status}`], {
    env: { ...process.env, NOTIFY_SOCKET: socket },
  });
}
