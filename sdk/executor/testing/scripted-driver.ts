import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { Settings } from '../../../common/config/settings.js';
import type { StreamListener } from '../../../common/rpc/message-stream.js';
import {
  type AttachRequest,
  AttachResponse,
  type SharedFile,
} from '../../../proto/gen/hearth/v1/executor.js';
import { scratchFolder } from '../../../tests/support/scratch.js';
import { silentLogger } from '../../../tests/support/silent-logger.js';
import { until } from '../../../tests/support/until.js';
import type { JobRequest, Stage } from '../../plan/job-runner.js';
import { planJob } from '../../plan/testing/plan-job.js';
import { runExecutor } from '../executor.js';

type Batch = Parameters<typeof AttachResponse.create>[0];

/** A real executor with two slots, whose driver's every message is written by the test. */
export class ScriptedDriver {
  readonly folder = scratchFolder();
  readonly workDir = scratchFolder();
  readonly received: AttachRequest[] = [];
  readonly ended: Promise<void>;
  private listener?: StreamListener<AttachResponse>;

  constructor(settings: Record<string, string | number | boolean> = {}, hostSilenceMs?: number) {
    const { folder } = this;
    this.ended = runExecutor({
      driver: {
        attach: () => ({
          listen: (listener) => (this.listener = listener),
          send: (message) => this.received.push(message),
          close: (error) => this.listener!.closed(error),
        }),
        async *fetchFile({ name }) {
          yield { data: readFileSync(join(folder, name || 'job.mjs')) };
        },
      },
      driverHostSilenceMs: () => hostSilenceMs,
      applicationId: 'app',
      executorId: '0',
      host: '127.0.0.1',
      cores: 2,
      memoryMib: 512,
      resources: [],
      workDir: this.workDir,
      localDirs: [this.workDir],
      local: false,
      settings: Settings.of(settings),
      log: silentLogger,
    });
    const settled = this.ended.catch(() => {});
    onTestFinished(() => {
      this.listener?.closed();
      return settled;
    });
  }

  /** Hands the executor a job of one action, and gives that action's last stage. */
  async start(body: string, files: SharedFile[] = []): Promise<Stage> {
    const source = `(hearth, [folder], fs = process.getBuiltinModule('node:fs')) => ${body}`;
    writeFileSync(join(this.folder, 'job.mjs'), '');
    const { stage } = await new Promise<JobRequest>((resolve, reject) => {
      planJob(source, (request) => new Promise(() => resolve(request)), [this.folder]).catch(
        reject,
      );
    });
    await this.hears('hello', ({ hello }) => hello);
    this.send({ welcome: { files } });
    await Promise.race([this.hears('ready', ({ ready }) => ready), this.ended]);
    this.send({
      stages: [stage, ...stage.parents].map(({ id, plan }) => ({
        stageId: id,
        plan: plan as Buffer,
      })),
    });
    return stage;
  }

  send(batch: Batch): void {
    this.listener!.message(AttachResponse.create(batch));
  }

  hears<T>(what: string, pick: (message: AttachRequest) => T) {
    return until(`the executor sends ${what}`, () => this.received.map(pick).find(Boolean));
  }

  report(id: number) {
    return this.hears(`report ${id}`, ({ reports }) => reports.find(({ taskId }) => taskId === id));
  }

  question(id: number) {
    return this.hears(`a question`, ({ questions }) =>
      questions.find(({ taskId }) => taskId === id),
    );
  }
}
