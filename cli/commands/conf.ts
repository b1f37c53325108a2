import { Command, Option } from 'commander';
import type { Owner } from '../../common/config/setting.js';
import { plural } from '../../common/format.js';
import { checkConfiguration } from '../conf/check.js';
import { explain } from '../conf/explain.js';
import { ownMasterUrl } from '../conf/master-url.js';
import { formatShown, shownSettings } from '../conf/show.js';
import { loadSparkEnv } from '../conf/spark-env.js';
import { readWorkersFile, workersFile } from '../conf/workers-file.js';
import { commandWithSettings, type SettingsOptions } from '../options.js';

export async function run(words: string[]): Promise<number> {
  let exitCode = 0;
  const conf = new Command('hearth conf')
    .description('Show, check and explain settings.')
    .helpOption('-h, --help', 'show this text');
  const subcommand = (name: string, description: string): Command => {
    const command = commandWithSettings(name, description).name(name);
    conf.addCommand(command);
    return command;
  };

  subcommand('show', 'Print each value that is set, and its source. Secrets are masked.')
    .option('--json', 'print an object of key to {value, source}')
    .addOption(
      new Option('--for <process>', "leave out other processes' SPARK_*_OPTS").choices([
        'master',
        'worker',
        'shuffle-service',
        'sdk',
      ]),
    )
    .action(show);
  subcommand('check', 'Report mistakes. Exits with 1 if a value cannot be used.').action(
    async (options: SettingsOptions) => void (exitCode = await check(options)),
  );
  subcommand('explain', 'Describe a key or variable.')
    .argument('<key>')
    .action((key: string, options: SettingsOptions) =>
      console.log(explain(key, shownSettings(options, process.env))),
    );
  conf
    .command('workers')
    .description('Print the hosts that start-workers.sh visits.')
    .action(listWorkers);
  conf
    .command('master-url')
    .description('Print the URL that a master would have on this host.')
    .action(async () => console.log(await ownMasterUrl(loadSparkEnv(process.env).environment)));

  await conf.parseAsync(words, { from: 'user' });
  return exitCode;
}

function show(options: SettingsOptions & { json?: boolean; for?: Owner }): void {
  const shown = shownSettings({ ...options, owner: options.for }, process.env);
  console.log(options.json ? JSON.stringify(shown, undefined, 2) : formatShown(shown));
}

async function check(options: SettingsOptions): Promise<number> {
  const { folder, findings } = await checkConfiguration(options, process.env);
  const { propertiesFile } = options;
  console.log(`Read the settings in ${propertiesFile ? `${propertiesFile} and ` : ''}${folder}.`);
  for (const { source, severity, message } of findings)
    console.log([source, severity, message].filter(Boolean).join(': '));
  const errors = findings.filter(({ severity }) => severity === 'error').length;
  console.log(`${plural(errors, 'error')}, ${plural(findings.length - errors, 'warning')}.`);
  return errors > 0 ? 1 : 0;
}

function listWorkers(): void {
  const path = workersFile(loadSparkEnv(process.env).environment);
  console.log((path ? readWorkersFile(path) : ['localhost']).join('\n'));
}
