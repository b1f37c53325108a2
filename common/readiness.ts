import { existsSync } from 'node:fs';
import { rename, rm, writeFile } from 'node:fs/promises';
import { messageOf } from './errors.js';
import { isOutOfSpace } from './host-failure.js';
import type { Logger } from './log.js';

/** As it was when this process began. */
export const READY_FILE = process.env.HEARTH_READY_FILE;

/**
 * Tells whoever started this daemon how it fares. The ready file has a `label: value` on each line.
 * The scripts wait for it, a restart compares it with the new settings, and the image's health check
 * finds the ports in it.
 */
export class Readiness {
  private readonly file = process.env.HEARTH_READY_FILE;
  private readonly notifySocket = process.env.NOTIFY_SOCKET;
  private readonly lines: string[] = [];
  private written = Promise.resolve();

  /** The variables leave the environment at once, so that no executor inherits them. */
  constructor(private readonly log: Logger) {
    delete process.env.HEARTH_READY_FILE;
    delete process.env.NOTIFY_SOCKET;
  }

  get hasFile(): boolean {
    return Boolean(this.file);
  }

  async announce(urls: Record<string, string>, notes: string[] = []): Promise<void> {
    // A parent that started this process with an IPC channel, as `hearth dev` does.
    if (process.connected) process.send?.({ urls });
    const places = Object.entries(urls).map(([label, url]) => `${label}: ${url}`);
    await this.add(...places, ...notes);
    if (this.notifySocket)
      await notifySystemd(this.notifySocket, places.join(', ')).catch(this.warn);
  }

  add(...lines: string[]): Promise<void> {
    const { file } = this;
    this.lines.push(...lines);
    if (file) this.written = this.written.then(() => replace(file, this.lines)).catch(this.warn);
    return this.written;
  }

  private readonly warn = (error: unknown): void =>
    this.log.warn({ reason: messageOf(error) }, 'could not report readiness to the supervisor');
}

async function replace(path: string, lines: string[]): Promise<void> {
  const partial = `${path}.${process.pid}.${lines.length}`;
  const text = lines.map((line) => `${line}\n`).join('');
  try {
    await writeFile(partial, text, { flag: 'wx' });
  } catch (error) {
    if (!isOutOfSpace(error)) throw error;
    if (existsSync(path)) {
      await rm(partial, { force: true });
      // The text only grows, and mostly fits in the block that the file has.
      return writeFile(path, text, { flag: 'r+' });
    }
    // A full disk still takes the empty file, without which the scripts would end this daemon.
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
