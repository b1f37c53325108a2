import { labels } from '../../common/config/labels.js';
import { loadSettings } from '../../common/config/load.js';
import { whyNoScratch } from '../../common/config/local-dirs.js';
import type { Settings } from '../../common/config/settings.js';
import type { Daemon } from '../../common/daemon.js';
import { parseMasterUrl } from '../../common/net/address.js';
import { whyJavaFindsNoAddress } from '../../common/net/address-problems.js';
import { workDirOf } from '../../worker/disk/work-dir.js';
import { startWorker, type WorkerOptions } from '../../worker/worker.js';
import { CHECK_FLAG, runRole } from '../daemon/run-role.js';
import { collect, commandWithSettings, parseFlag, parseOptions } from '../options.js';

type Flag = 'host' | 'bindAddress' | 'port' | 'webuiPort' | 'cores' | 'memory' | 'workDir';

export async function run(words: string[]): Promise<number> {
  const { settings, url, check } = parse(words);
  const masters = parseMasterUrl(url);
  const start = settings.get('spark.shuffle.service.enabled')
    ? startWithShuffleService
    : startWorker;
  return runRole(
    {
      role: 'worker',
      settings,
      masters,
      given: {
        host: settings.get('spark.hearth.worker.host'),
        bindAddress: settings.get('spark.hearth.worker.bindAddress'),
      },
      anchors: ({ advertised }) => ({ host: advertised, 'work folder': workDirOf(settings) }),
      warnings: async () => [whyNoScratch(settings), await whyJavaFindsNoAddress(process.env)],
      start: (context) => start({ ...context, masters }),
    },
    check,
  );
}

function parse(words: string[]): { settings: Settings; url: string; check?: boolean } {
  const command = commandWithSettings('worker', 'Run executors and drivers for a master.')
    .argument('<master>', 'spark://host:port[,host:port]')
    .option('-h, --host <host>', 'the name that others dial')
    .option('--bind-address <address>', 'the address to listen on, if not the host')
    .option('-p, --port <port>', 'the gRPC port (default: any free one)')
    .option('--webui-port <port>', "the port of the worker's page (default: 8081)")
    .option('-c, --cores <count>', 'cores to offer (default: all)')
    .option('-m, --memory <size>', 'memory to offer, such as 16g (default: all but 1g)')
    .option('-d, --work-dir <folder>', 'where children run and log (default: $SPARK_HOME/work)')
    .option('--label <name=value>', 'a label that work can ask for; may be repeated', collect)
    .option(...CHECK_FLAG);
  const options = parseOptions<
    Partial<Record<Flag, string>> & { check?: boolean; label?: string[] }
  >(command, words);
  const settings = loadSettings({
    ...options,
    owner: 'worker',
    flags: {
      '--host': ['spark.hearth.worker.host', options.host],
      '--bind-address': ['spark.hearth.worker.bindAddress', options.bindAddress],
      '--port': ['spark.hearth.worker.port', options.port],
      '--webui-port': ['spark.hearth.worker.webUiPort', options.webuiPort],
      '--cores': ['spark.hearth.worker.cores', options.cores],
      '--memory': ['spark.hearth.worker.memory', options.memory],
      '--work-dir': ['spark.hearth.worker.dir', options.workDir],
    },
  });
  return {
    settings: withLabels(settings, options.label),
    url: command.args[0]!,
    check: options.check,
  };
}

function withLabels(settings: Settings, given: string[] | undefined): Settings {
  if (!given) return settings;
  const key = 'spark.hearth.worker.labels';
  const added = parseFlag('--label', given.join(), labels);
  // A flag replaces the setting's value for the same name.
  const nameOf = (label: string): string => label.split('=')[0]!;
  const kept = (settings.get(key) ?? []).filter(
    (label) => !added.map(nameOf).includes(nameOf(label)),
  );
  return settings.with({ [key]: [...kept, ...added].join() }, '--label');
}

async function startWithShuffleService(options: WorkerOptions): Promise<Daemon> {
  const { startOrShareShuffleService } = await import('../../shuffle-service/shared-service.js');
  const service = await startOrShareShuffleService(options);
  const worker = await startWorker({ ...options, embeddedShuffleService: service }).catch(
    async (error: unknown) => {
      await service.stop('restart');
      throw error;
    },
  );
  return {
    urls: { ...service.urls, ...worker.urls },
    ended: worker.ended,
    hasJoined: worker.hasJoined,
    async stop(intent) {
      await worker.stop(intent);
      await service.stop(intent);
    },
  };
}
