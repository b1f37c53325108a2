import { createReadStream } from 'node:fs';
import type { Settings } from '../../../common/config/settings.js';
import { UserError } from '../../../common/errors.js';
import { hearthVersion } from '../../../common/package.js';
import type {
  ExecutorHello,
  ExecutorWelcome,
  FetchFileRequest,
  FetchFileResponse,
} from '../../../proto/gen/hearth/v1/executor.js';
import { packageRootOnDriver } from '../../capture/packages/driver-packages.js';
import { PROTOCOL_VERSION } from '../../plan/protocol-version.js';
import { asBuffer } from '../../shuffle/frames.js';
import { createIoEncryptionKey } from '../../shuffle/io-key.js';
import type { Driver } from './driver.js';
import type { ExecutorStream } from './executor-session.js';
import { executorVariables, jobSettings } from '../settings/executor-settings.js';
import type { SharedFile } from '../settings/shared-files.js';

/** What every executor of the application is given. */
export interface JobFiles {
  bundlePath: string;
  args: string[];
  files: SharedFile[];
}

/** Returns the id of the executor's worker, or throws if the application has no such executor. */
export type Admission = (applicationId: string, executorId: number) => string;

const CHUNK_BYTES = 1024 * 1024;

/** The driver's side of DriverService, over gRPC or within the process. */
export class ExecutorGateway {
  private readonly welcome: ExecutorWelcome;
  private readonly joinedIds = new Set<number>();

  constructor(
    private readonly driver: Driver,
    private readonly job: JobFiles,
    private readonly settings: Settings,
  ) {
    this.welcome = {
      jobArguments: job.args,
      files: job.files.map(({ name, unpack }) => ({ name, unpack })),
      ioEncryptionKey: createIoEncryptionKey(settings),
      jobSettings: jobSettings(settings),
      driverFolder: process.cwd(),
      driverPackageRoot: packageRootOnDriver(),
      secretVariables: executorVariables(settings).secret,
    };
  }

  attach(stream: ExecutorStream, admit: Admission): void {
    let executorId: number | undefined;
    const deadline = setTimeout(
      () => stream.close(new UserError('The executor did not introduce itself in time.')),
      this.settings.get('spark.hearth.handshakeTimeout'),
    );
    stream.listen({
      message: (message) => {
        if (executorId === undefined) {
          clearTimeout(deadline);
          executorId = this.greet(stream, message.hello, admit);
        }
        this.driver.hear(executorId, message);
      },
      closed: () => {
        clearTimeout(deadline);
        if (executorId !== undefined)
          this.driver.apply({ kind: 'executor-disconnected', executorId });
      },
    });
  }

  async *fetchFile({ name, parcelId }: FetchFileRequest): AsyncIterable<FetchFileResponse> {
    if (parcelId !== '') {
      const bytes = asBuffer(this.driver.parcels.read(parcelId));
      for (let at = 0; at < bytes.length; at += CHUNK_BYTES)
        yield { data: bytes.subarray(at, at + CHUNK_BYTES) };
      return;
    }
    const { bundlePath, files } = this.job;
    const path = name === '' ? bundlePath : files.find((file) => file.name === name)?.path;
    if (!path) throw new UserError(`The application has no file "${name}".`, 'not-found');
    for await (const data of createReadStream(path, { highWaterMark: CHUNK_BYTES }))
      yield { data: data as Buffer };
  }

  private greet(
    stream: ExecutorStream,
    hello: ExecutorHello | undefined,
    admit: Admission,
  ): number {
    if (!hello || !/^\d{1,9}$/.test(hello.executorId))
      throw new UserError('An executor must begin with a hello that holds its numeric id.');
    if (hello.protocolVersion !== PROTOCOL_VERSION) {
      throw new UserError(
        `The executor on ${hello.host} is Hearth ${hello.hearthVersion} (job protocol ${hello.protocolVersion}), which cannot work for a driver of ${hearthVersion()} (job protocol ${PROTOCOL_VERSION}). Submit with the workers' release.`,
      );
    }
    const id = Number(hello.executorId);
    const workerId = admit(hello.applicationId, id);
    if (this.joinedIds.has(id)) throw new UserError(`Executor ${id} has already connected once.`);
    this.joinedIds.add(id);
    const { host, cores, blockPort, resources } = hello;
    this.driver.join({ id, host, workerId, cores, blockPort, resources }, stream, this.welcome);
    return id;
  }
}
