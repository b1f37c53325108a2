import { loadSettings } from '../../common/config/load.js';
import { runDaemon } from '../../common/daemon.js';
import { createLogger } from '../../common/log.js';
import { resolveHosts } from '../../common/net/hosts.js';
import { loadSecurity } from '../../common/security/security.js';
import { startMaster } from '../../master/master.js';
import { commandWithSettings, parseOptions } from '../options.js';

interface Options {
  host?: string;
  ip?: string;
  bindAddress?: string;
  port?: string;
  webuiPort?: string;
}

export function run(words: string[]): Promise<number> {
  const command = commandWithSettings('master', 'Run a master.')
    .option('-h, --host <host>', 'the name that workers and drivers dial')
    .option('-i, --ip <host>', 'the former name of --host')
    .option('--bind-address <address>', 'the address to listen on (default: the host)')
    .option('-p, --port <port>', 'for workers and drivers (default: 7077)')
    .option('--webui-port <port>', 'for the web UI (default: 8080)');
  const options = parseOptions<Options>(command, words);
  const settings = loadSettings({
    ...options,
    owner: 'master',
    flags: {
      '--ip': ['spark.hearth.master.host', options.ip],
      '--host': ['spark.hearth.master.host', options.host],
      '--bind-address': ['spark.hearth.master.bindAddress', options.bindAddress],
      '--port': ['spark.hearth.master.port', options.port],
      '--webui-port': ['spark.hearth.master.webUiPort', options.webuiPort],
    },
  });
  const log = createLogger('master', settings);
  return runDaemon(log, async () => {
    const hosts = await resolveHosts(settings, {
      host: settings.get('spark.hearth.master.host'),
      bindAddress: settings.get('spark.hearth.master.bindAddress'),
    });
    return startMaster({ settings, security: loadSecurity(settings), log, hosts });
  });
}
