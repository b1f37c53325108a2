import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as delay } from 'node:timers/promises';
import { onTestFinished } from 'vitest';
import { shell } from '../support/docker/engine.js';

/** Takes a script on each line of the second serial port, and answers with its code and output. */
const AGENT = `exec <>/dev/ttyS1 >&0
stty raw -echo
echo ready
while read -r line; do
  output=$(mktemp)
  bash -ec "$(base64 -d <<<"$line")" </dev/null >"$output" 2>"$output.errors"
  code=$?
  ((code == 0)) || cat "$output.errors" >>"$output"
  echo "$code $(base64 -w 0 "$output")"
done
`;
const AGENT_UNIT = `[Unit]
After=dbus.service
[Service]
ExecStart=bash /agent.sh
Environment=HOME=/root
`;

const NEEDLESS = ['ssh', 'systemd-logind', 'e2scrub_reap', 'serial-getty@ttyS0', 'getty@tty1'].map(
  (name) => `${name}.service`,
);

/** Makes a disk from a Docker image, and fetches Debian's kernel, which needs no initrd for NVMe. */
export async function buildMachine(folder: string, image: string): Promise<void> {
  const units = join(folder, 'root/etc/systemd/system');
  mkdirSync(join(folder, 'root'));
  await shell(
    `id=$(docker create ${image} true); docker export $id | tar -x -C root; docker rm $id
    rm -f root/.dockerenv; echo '127.0.0.1 localhost node-1' >root/etc/hosts; echo node-1 >root/etc/hostname
    apt-get download $(apt-cache depends linux-image-cloud-amd64 | awk '/Depends/ { print $2 }')
    dpkg-deb --fsys-tarfile linux-image-*.deb | tar -xO --wildcards './boot/vmlinuz-*' >kernel`,
    folder,
  );
  writeFileSync(join(folder, 'root/agent.sh'), AGENT);
  writeFileSync(join(units, 'agent.service'), AGENT_UNIT);
  symlinkSync('../agent.service', join(units, 'multi-user.target.wants/agent.service'));
  await shell('mke2fs -q -t ext4 -d root disk 3g', folder);
}

/** Boots it for the current test, with swap and no network, in software so that any host can. */
export async function bootMachine(folder: string, kernelOptions = '') {
  const log = join(folder, 'console.log');
  // Its clock counts instructions, so that no timeout in it runs out for the emulation's slowness.
  const flags =
    `-accel tcg -icount shift=0 -cpu Nehalem -m 2048 -nodefaults -display none -no-reboot -kernel kernel
    -drive file=disk,format=raw,if=none,id=disk,snapshot=on -device nvme,drive=disk,serial=1
    -serial file:console.log -serial stdio`.split(/\s+/);
  const options = `root=/dev/nvme0n1 rootwait rw console=ttyS0 panic=-1 mitigations=off ${kernelOptions} ${NEEDLESS.map((unit) => `systemd.mask=${unit}`).join(' ')}`;
  const qemu = spawn('qemu-system-x86_64', [...flags, '-append', options], {
    cwd: folder,
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  const exited = once(qemu, 'exit');
  const lines = createInterface(qemu.stdout)[Symbol.asyncIterator]();
  const nextLine = async (): Promise<string> => {
    const { done, value } = await lines.next();
    if (done) throw new Error(`The machine has stopped:\n${readFileSync(log, 'utf8')}`);
    return value;
  };
  const run = async (text: string): Promise<string> => {
    qemu.stdin.write(`${Buffer.from(text).toString('base64')}\n`);
    const [code, encoded = ''] = (await nextLine()).split(' ');
    const output = Buffer.from(encoded, 'base64').toString().trim();
    // Whoever polls must leave its one processor to the daemons.
    if (code !== '0' || output === '') await delay(2000);
    if (code !== '0') throw new Error(`Exit code ${code} from:\n${text}\n${output}`);
    return output;
  };
  onTestFinished(async ({ task }) => {
    try {
      if (task.result?.state === 'fail') process.stderr.write(await run('journalctl -n 80'));
    } finally {
      qemu.kill('SIGKILL');
      await exited;
    }
  });
  await nextLine();
  await run('fallocate -l 512M /swap; chmod 600 /swap; mkswap /swap; swapon /swap');
  return { run };
}
