import { spawnSync } from 'node:child_process';
import { loadSettings } from '../../common/config/load.js';
import { masterUrl } from '../../common/net/address.js';
import { addressOf } from '../../common/net/address-problems.js';
import { resolveHosts } from '../../common/net/hosts.js';

/** Where a master with this configuration serves on this host. */
export async function ownMasterUrl(environment: NodeJS.ProcessEnv): Promise<string> {
  const settings = loadSettings({ owner: 'master', environment });
  const host = settings.get('spark.hearth.master.host');
  const bindAddress = settings.get('spark.hearth.master.bindAddress');
  const { advertised } = await resolveHosts(settings, { host, bindAddress });
  // Certificates hold names, so the host's full name is better, provided that it leads there.
  const name = host
    ? ''
    : (spawnSync('hostname', ['-f'], { encoding: 'utf8' }).stdout ?? '').trim();
  const isSame = name !== '' && (await addressOf(name)) === advertised;
  return masterUrl({
    host: isSame ? name : advertised,
    port: settings.get('spark.hearth.master.port'),
  });
}
