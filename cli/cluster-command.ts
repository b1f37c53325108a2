import type { Command } from 'commander';
import { loadSettings } from '../common/config/load.js';
import type { Settings } from '../common/config/settings.js';
import { type ClusterClient, leaderClient } from './cluster-client.js';
import { commandWithSettings, type SettingsOptions } from './options.js';

/** A subcommand that asks a running cluster something. */
export function clusterCommand(name: string, description: string): Command {
  return commandWithSettings(name, description).option(
    '--master <url>',
    'spark://host:port[,host:port] (default: spark.master, HEARTH_MASTER_URL, SPARK_MASTER_HOST, or else this host)',
  );
}

export function clusterSettings(command: Command): Settings {
  const options = command.opts<SettingsOptions & { master?: string }>();
  return loadSettings({
    ...options,
    owner: 'cli',
    flags: { '--master': ['spark.master', options.master] },
  });
}

export function openCluster(command: Command): Promise<ClusterClient> {
  return leaderClient(clusterSettings(command));
}
