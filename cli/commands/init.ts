import { resolve } from 'node:path';
import { Command } from 'commander';
import { plural } from '../../common/format.js';
import { isLaidOut, layOut } from '../init/layout.js';

export async function run(words: string[]): Promise<number> {
  const command = new Command('hearth init')
    .description(
      'Lay out the scripts, templates, systemd units, Docker files and examples in a folder.',
    )
    .helpOption('-h, --help', 'show this text')
    .argument('<dir>', 'the folder; it is created if need be')
    .option('--force', 'replace files that differ, as after an upgrade; your conf files stay')
    .parse(words, { from: 'user' });
  const directory = resolve(command.args[0]!);
  const advice = isLaidOut(directory)
    ? 'Daemons that are running change release when you restart them, as with sbin/restart-all.sh or systemctl.'
    : 'Copy the templates in conf/ that you need, then run sbin/start-all.sh.';
  const written = await layOut(directory, command.opts<{ force?: boolean }>());
  console.log(`Wrote ${plural(written, 'file')} to ${directory}. ${advice}`);
  return 0;
}
