import { loadSettings } from '../../common/config/load.js';
import { whyNoScratch } from '../../common/config/local-dirs.js';
import { everyAddress } from '../../common/net/own-addresses.js';
import { startShuffleService } from '../../shuffle-service/shuffle-service.js';
import { CHECK_FLAG, runRole } from '../daemon/run-role.js';
import { commandWithSettings, parseOptions } from '../options.js';

export async function run(words: string[]): Promise<number> {
  const command = commandWithSettings(
    'shuffle-service',
    'Serve map output after its executor is gone.',
  )
    .option('--host <host>', 'the name or address to listen on (default: every address)')
    .option('--bind-address <address>', 'the address to listen on, if not the host')
    .option('--port <port>', 'the port to listen on (default: 7337)')
    .option(...CHECK_FLAG);
  const options = parseOptions<{
    host?: string;
    bindAddress?: string;
    port?: string;
    check?: boolean;
  }>(command, words);
  const settings = loadSettings({
    ...options,
    owner: 'shuffle-service',
    flags: {
      '--host': ['spark.hearth.shuffle.host', options.host],
      '--bind-address': ['spark.hearth.shuffle.bindAddress', options.bindAddress],
      '--port': ['spark.shuffle.service.port', options.port],
    },
  });
  const given = {
    // Like Spark's, it cannot know by which of this machine's addresses executors will be named.
    host: settings.get('spark.hearth.shuffle.host') ?? everyAddress(),
    bindAddress: settings.get('spark.hearth.shuffle.bindAddress'),
  };
  const warnings = (): (string | undefined)[] => [whyNoScratch(settings)];
  return runRole(
    { role: 'shuffle service', settings, given, warnings, start: startShuffleService },
    options.check,
  );
}
