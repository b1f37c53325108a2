import { lstatSync } from 'node:fs';
import { join } from 'node:path';
import { namelessUid } from '../../common/account.js';
import type { ChildSpec } from '../../proto/gen/hearth/v1/child.js';
import { Resources } from '../../proto/gen/hearth/v1/resources.js';
import { isExecutor } from '../core/child-id.js';
import { unlessFailing } from '../disk/files.js';
import type { CgroupUsage } from '../limits/cgroup.js';
import { readLog } from '../logs/read-log.js';
import type { Stream } from '../logs/rolled-files.js';
import type { Exit } from './exit-cause.js';
import type { OomKills } from './oom-kills.js';
import type { ChildRedactor } from './redaction.js';

export interface Witnesses {
  redactor: ChildRedactor;
  oomKills: OomKills;
  /** Resolves with where space is short, if it is. */
  checkSpace(): Promise<string | undefined>;
}

export interface EndedRun {
  spec: ChildSpec;
  folder: string;
  pid: number;
  code: number;
  /** The size of each log when the run began. */
  offsets: Record<Stream, number>;
  cgroup?: CgroupUsage;
}

const TAIL_BYTES = 64 * 1024;
const CRASH_REPORT = /^# (\/.*hs_err.*)$/m;

/** What the worker can find out about a run that failed. What it cannot read is left out. */
export async function gatherEvidence(run: EndedRun, witnesses: Witnesses): Promise<Exit> {
  const { spec, folder, pid, code, offsets } = run;
  const oomKillerStruck = witnesses.oomKills.struckJustNow();
  const read = async (stream: Stream): Promise<string> =>
    witnesses.redactor.text(await tailOf(folder, stream, offsets[stream]));
  const stdout = await read('stdout');
  const usualReport = join(folder, `hs_err_pid${pid}.log`);
  return {
    code,
    role: isExecutor(spec.id!) ? 'executor' : 'driver',
    isSpark: spec.launch?.kind?.$case.startsWith('spark') ?? false,
    stdout,
    stderr: await read('stderr'),
    crashReport: unlessFailing(() => lstatSync(usualReport).isFile())
      ? usualReport
      : CRASH_REPORT.exec(stdout)?.[1],
    resources: spec.resources ?? Resources.create(),
    cgroup: run.cgroup,
    oomKillerStruck,
    noSpace: await witnesses.checkSpace(),
    namelessUid: namelessUid(),
  };
}

/** Empty if the log cannot be read. */
export async function tailOf(folder: string, stream: Stream, notBefore: number): Promise<string> {
  const part = await readLog(folder, stream, { maxBytes: TAIL_BYTES }).catch(() => undefined);
  return part?.data.subarray(Math.max(0, notBefore - part.offset)).toString() ?? '';
}
