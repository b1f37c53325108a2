import { stripVTControlCharacters } from 'node:util';
import type { Settings } from '../../../common/config/settings.js';
import type { StageProgress, WaitReason } from '../../../proto/gen/hearth/v1/application.js';
import { displayedProperties } from '../settings/description.js';

export interface TerminalOutput {
  isTTY?: boolean;
  columns?: number;
  write(text: string): unknown;
}

/** A stage that ends sooner gets no bar. */
const SHOW_AFTER_MS = 300;
const MAX_BAR_WIDTH = 30;
const MAX_WARNINGS_PER_MINUTE = 30;
const ERASE_LINE = '\r\x1b[K';

/** What the driver tells the person who runs it. Standard output is left to the job. */
export class Terminal {
  private readonly shows: { info: boolean; warnings: boolean; progress: boolean };
  private barShown = false;
  private lastWait = '';
  private warnings = { count: 0, sinceMs: 0 };

  constructor(
    private readonly settings: Settings,
    private readonly output: TerminalOutput = process.stderr,
  ) {
    const level = settings.get('spark.hearth.log.level');
    const info = ['trace', 'debug', 'info'].includes(level);
    const progress = output.isTTY === true && settings.get('spark.ui.showConsoleProgress');
    this.shows = { info, warnings: info || level === 'warn', progress };
  }

  info(message: string): void {
    if (this.shows.info) this.print(message);
  }

  warn(message: string): void {
    if (!this.shows.warnings) return;
    if (Date.now() - this.warnings.sinceMs > 60_000)
      this.warnings = { count: 0, sinceMs: Date.now() };
    const count = ++this.warnings.count;
    if (count <= MAX_WARNINGS_PER_MINUTE) this.print(message);
    if (count === MAX_WARNINGS_PER_MINUTE)
      this.print('Further warnings are left out for a minute.');
  }

  /** Shown at every log level, as the job would otherwise just seem to hang. */
  showWait({ summary, details }: WaitReason): void {
    if (summary && summary !== this.lastWait)
      this.print([`Waiting: ${summary}`, ...details].join('\n  '));
    this.lastWait = summary;
  }

  printSettings(): void {
    const lines = displayedProperties(this.settings).map(
      ({ key, value, source }) => `${key}=${value}  (${source})`,
    );
    this.print(['Settings:', ...lines].join('\n  '));
  }

  private print(message: string): void {
    this.clearProgress();
    this.output.write(`hearth: ${stripVTControlCharacters(message)}\n`);
  }

  showProgress(runningStages: () => StageProgress[], nowMs: number): void {
    if (!this.shows.progress) return;
    const [stage, ...others] = runningStages();
    if (!stage) return this.clearProgress();
    if (!this.barShown && nowMs - stage.startedAtMs < SHOW_AFTER_MS) return;
    const width = (this.output.columns || 80) - 1;
    // The cursor returns to the margin, so that the job's own lines start there.
    this.output.write(`${ERASE_LINE}${progressLine(stage, others.length, width)}\r`);
    this.barShown = true;
  }

  clearProgress(): void {
    if (this.barShown) this.output.write(ERASE_LINE);
    this.barShown = false;
  }
}

function progressLine(stage: StageProgress, otherStages: number, width: number): string {
  const { succeededTasks, runningTasks, failedTasks, totalTasks } = stage;
  const barWidth = Math.min(MAX_BAR_WIDTH, Math.floor(width / 4));
  const filled = Math.min(barWidth, Math.floor((barWidth * succeededTasks) / totalTasks));
  const counts = [
    `${succeededTasks}/${totalTasks}`,
    `${runningTasks} running`,
    ...(failedTasks > 0 ? [`${failedTasks} failed`] : []),
    ...(otherStages > 0 ? [`+${otherStages} more`] : []),
  ];
  const bar = '='.repeat(filled).padEnd(barWidth);
  const name = stripVTControlCharacters(stage.name).replace(/\s/g, ' ');
  return `Stage ${stage.stageId} [${bar}] ${counts.join(', ')}  ${name}`.slice(0, width);
}
