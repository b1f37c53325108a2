import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { Duplex } from 'node:stream';
import type { Settings } from '../../../common/config/settings.js';
import { messageOf, UserError } from '../../../common/errors.js';
import { type MessageStream, messageStream } from '../../../common/rpc/message-stream.js';
import type { AttachRequest, AttachResponse } from '../../../proto/gen/hearth/v1/executor.js';
import { runExecutor } from '../../executor/executor.js';
import type { Backend, BackendOptions } from './backend.js';
import { executorMemoryMib } from '../settings/description.js';
import { localCores } from '../settings/local-master.js';

/** One executor inside the driver's process. */
export function startLocalBackend(options: BackendOptions): Backend {
  const { gateway, settings, log, scratchFolder } = options;
  const applicationId = `local-${Date.now()}-${process.pid}`;
  const cores = localCores(settings)!;
  const [workDir, localDir] = [join(scratchFolder, 'work'), join(scratchFolder, 'blocks')];
  for (const folder of [workDir, localDir]) mkdirSync(folder);
  Object.assign(process.env, Object.fromEntries(settings.getAll('spark.executorEnv.*')));

  const [executorEnd, driverEnd] = streamPair<AttachResponse, AttachRequest>();
  gateway.attach(driverEnd, () => 'local');
  const ended = runExecutor({
    driver: { attach: () => executorEnd, fetchFile: (request) => gateway.fetchFile(request) },
    applicationId,
    executorId: '0',
    host: 'localhost',
    cores,
    memoryMib: executorMemoryMib(settings),
    resources: numberedDevices(settings),
    workDir,
    localDirs: [localDir],
    local: true,
    settings,
    log,
  })
    .then(() => 'it stopped', messageOf)
    .then((cause) => options.end('FAILED', new UserError(`The local executor ended: ${cause}`)));

  return {
    applicationId,
    totalCores: () => cores,
    async stop() {
      // A short job may end before the driver has even heard the executor's hello.
      driverEnd.close();
      await ended;
    },
  };
}

function numberedDevices(settings: Settings): { name: string; addresses: string[] }[] {
  return [...settings.getAll('spark.executor.resource.*.amount')].map(([name, length]) => ({
    name,
    addresses: Array.from({ length }, (_, index) => String(index)),
  }));
}

/** Two ends of a stream within the process. As over a network, a sender is never re-entered. */
function streamPair<A, B>(): [MessageStream<A, B>, MessageStream<B, A>] {
  const closers: ((error?: Error) => void)[] = [];
  const closeBoth = (error?: Error): void => {
    setImmediate(() => closers.forEach((close) => close(error)));
  };
  const ends = [0, 1].map(
    (side): Duplex =>
      new Duplex({
        objectMode: true,
        read() {},
        write(message, _encoding, done) {
          queueMicrotask(() => ends[1 - side]!.push(message));
          done();
        },
        final(done) {
          closeBoth();
          done();
        },
      }),
  );
  const ending = { abort: closeBoth, watch: (close: () => void) => closers.push(close) };
  return [messageStream(ends[0]!, ending), messageStream(ends[1]!, ending)];
}
