import { namelessUid } from '../common/account.js';
import type { Settings } from '../common/config/settings.js';
import type { Daemon } from '../common/daemon.js';
import { createHttpServer } from '../common/http/server.js';
import type { Logger } from '../common/log.js';
import { type Address, formatAddress, isWildcard, masterUrl } from '../common/net/address.js';
import type { Hosts } from '../common/net/hosts.js';
import { hearthVersion } from '../common/package.js';
import { RpcServer } from '../common/rpc/server.js';
import type { Security } from '../common/security/security.js';
import { measureCapacity } from './capacity/capacity.js';
import { namelessUidRemedy } from './children/exit-cause.js';
import { OomKills } from './children/oom-kills.js';
import { createChildRedactor } from './children/redaction.js';
import { createView } from './create-view.js';
import { openCacheDir } from './disk/cache-dir.js';
import { Scratch } from './disk/scratch.js';
import { workDirOf } from './disk/work-dir.js';
import { type EmbeddedShuffleService, HostShuffleService } from './host-shuffle-service.js';
import { ClassArchives } from './jvm/class-archives.js';
import { Installations } from './jvm/installations.js';
import { withholdCredentials } from './launch/child-secret.js';
import { LateServer, listenForRpc, listenForWeb } from './ports.js';
import { identify } from './state/identity.js';
import { StateFolder } from './state/state-folder.js';
import { Unsaved } from './state/unsaved.js';
import { workerWebRoutes } from './ui/web-routes.js';
import { WorkerNode } from './worker-node.js';

export interface WorkerOptions {
  masters: Address[];
  settings: Settings;
  security: Security;
  log: Logger;
  hosts: Hosts;
  embeddedShuffleService?: EmbeddedShuffleService;
}

export async function startWorker(options: WorkerOptions): Promise<Daemon> {
  const { settings, security, log, hosts } = options;
  const host = hosts.advertised;
  const workDir = workDirOf(settings);
  const accounts = settings.get('spark.hearth.worker.runAsUser')
    ? await (await import('./accounts/open-accounts.js')).openAccounts(options)
    : undefined;
  withholdCredentials(settings, security.secret);
  const instance = `${settings.get('spark.hearth.worker.port')}/${settings.get('spark.worker.ui.port')}`;
  const state = await StateFolder.claim(workDir, { host, instance }, log);
  const stored = state.readWorker();
  const shuffleService = hostShuffleService(options);
  const limits = settings.get('spark.hearth.worker.limits.enabled')
    ? (await import('./limits/limits.js')).Limits.open(settings, state.leasePath, log)
    : undefined;
  const [capacity, installations] = await Promise.all([
    measureCapacity(settings, log),
    Installations.discover(settings, () => openCacheDir(settings, workDir), log),
    shuffleService.check(),
  ]);

  // The ports come first, as their numbers are part of the worker's identity.
  const [grpc, http] = [new LateServer(), new LateServer()];
  const rpcPort = await listenForRpc(grpc, stored?.port, options);
  const webPort = await listenForWeb(http, options);
  const identity = identify(stored, { host, port: rpcPort.port, instance }, settings);

  const { workerId, port } = identity;
  const webAddress = { host: settings.get('spark.hearth.publicDns') ?? host, port: webPort.port };
  const webUiUrl = `${security.webPort.requiresTls ? 'https' : 'http'}://${formatAddress(webAddress)}`;
  const description = {
    id: workerId,
    host,
    port,
    webUiUrl,
    capacity,
    installations: installations.all,
    hearthVersion: hearthVersion(),
    labels: settings.get('spark.hearth.worker.labels') ?? [],
    knowsOwners: true,
  };
  const classArchives =
    installations.all.length > 0 ? openClassArchives(workDir, options) : undefined;
  const redactor = createChildRedactor(settings, security.secret);
  const spares = settings.get('spark.hearth.worker.spareExecutors.enabled')
    ? new (await import('./spares/spares.js')).Spares({
        settings,
        log,
        workDir,
        state,
        capacity,
        installations,
        limits,
        redactor,
      })
    : undefined;
  const node = new WorkerNode({
    ...options,
    workDir,
    workerId,
    webUiUrl,
    description,
    identity,
    state,
    installations,
    classArchives,
    accounts,
    limits,
    capacity,
    shuffleService,
    scratch: new Scratch(settings, identity.scratchName, log),
    unsaved: new Unsaved(log),
    oomKills: new OomKills(),
    redactor,
    spares,
  });
  const rpcServer = new RpcServer({
    security,
    log,
    isReady: () => node.links.leader !== undefined,
  });
  const routes = workerWebRoutes(createView(description, node, spares), { ...options, workDir });
  grpc.serveWith(rpcServer);
  http.serveWith(createHttpServer({ routes, security, settings, log }));
  for (const name of new Set(['PWR', settings.get('spark.worker.decommission.signal')]))
    process.on(`SIG${name}`, () => node.dispatch({ kind: 'drain-signal' }));
  log.info(
    { id: workerId, workDir },
    stored ? 'resuming as the same worker' : 'starting as a new worker',
  );
  const uid = installations.all.length > 0 ? namelessUid() : undefined;
  if (uid !== undefined) log.warn(`Spark's executors may fail here. ${namelessUidRemedy(uid)}`);
  await spares?.start({
    children: () => node.children.live(),
    takesWork: () => !node.core.draining && !node.core.cordoned && node.disks.noSpace === undefined,
  });
  await node.start();

  return {
    urls: { worker: masterUrl({ host, port }), 'web UI': webUiUrl },
    ended: node.left,
    hasJoined: () => node.links.leader !== undefined,
    async stop(intent) {
      classArchives?.close();
      await Promise.all([spares?.stop(), node.stop(intent)]);
      shuffleService.close();
      rpcServer.close();
      await Promise.all([rpcPort.close(), webPort.close()]);
      state.release();
    },
  };
}

function hostShuffleService({ settings, security, log, hosts }: WorkerOptions): HostShuffleService {
  const port = settings.get('spark.shuffle.service.port');
  const isEmbedded = settings.get('spark.shuffle.service.enabled');
  const bound = settings.get('spark.hearth.shuffle.bindAddress') ?? hosts.bind;
  const boundHost = isWildcard(bound) ? '127.0.0.1' : bound;
  const local = { host: isEmbedded ? boundHost : hosts.advertised, port };
  return new HostShuffleService({ host: hosts.advertised, port }, local, security, log);
}

function openClassArchives(
  workDir: string,
  { settings, log }: WorkerOptions,
): ClassArchives | undefined {
  if (!settings.get('spark.hearth.worker.classDataSharing.enabled')) return undefined;
  const delayMs = settings.get('spark.hearth.worker.classDataSharing.delay');
  return new ClassArchives(openCacheDir(settings, workDir), delayMs, log);
}
