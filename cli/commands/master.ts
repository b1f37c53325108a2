import { loadSettings } from '../../common/config/load.js';
import { startMaster } from '../../master/master.js';
import { recoveryPlace } from '../../master/store/check-backend.js';
import { CHECK_FLAG, runRole } from '../daemon/run-role.js';
import { commandWithSettings, parseOptions } from '../options.js';

interface Options {
  host?: string;
  ip?: string;
  bindAddress?: string;
  port?: string;
  webuiPort?: string;
  check?: boolean;
}

export function run(words: string[]): Promise<number> {
  const command = commandWithSettings('master', 'Run a master.')
    .option('-h, --host <host>', 'the name that workers and drivers dial')
    .option('-i, --ip <host>', 'the former name of --host')
    .option('--bind-address <address>', 'the address to listen on (default: the host)')
    .option('-p, --port <port>', 'for workers and drivers (default: 7077)')
    .option('--webui-port <port>', 'for the web UI (default: 8080)')
    .option(...CHECK_FLAG);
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
  const given = {
    host: settings.get('spark.hearth.master.host'),
    bindAddress: settings.get('spark.hearth.master.bindAddress'),
  };
  const anchors = (): Record<string, string> => {
    const recovery = recoveryPlace(settings);
    return recovery ? { recovery } : {};
  };
  return runRole({ role: 'master', settings, given, anchors, start: startMaster }, options.check);
}
