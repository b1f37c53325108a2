const MAX_LINES = 8;
const MAX_FATAL_LINES = 3;
const MAX_LINE_LENGTH = 300;
const STACK_FRAME = /^\s+(at |\.\.\. \d+ (more|common frames))|^Node\.js v\d/;
const ROUTINE =
  /\b(INFO|DEBUG|TRACE)\b|"level":"(info|debug|trace)"|^WARNING: |^Using Spark's|^Setting default log/;
const TELLING =
  /(Exception|Error)\b|\b(error|fatal|caused by|unrecognized|invalid|cannot|could not|failed|not found|denied|no space|out of memory)\b/i;
const FATAL =
  /^# +(SIG[A-Z]+ |Internal Error|There is insufficient|Native memory|[CVJj] +\S)|OutOfMemoryError|^FATAL ERROR|^Fatal Python error|^terminate called|^Error occurred during init|^Could not reserve|Assertion .* failed|^(free|malloc|realloc)\(\): |^double free/;

/** The lines in which a runtime says why it dies. */
export function fatalLines(output: string): string {
  const lines = output.split(/\r?\n/).map((line) => line.slice(0, MAX_LINE_LENGTH));
  return [...new Set(lines.filter((line) => FATAL.test(line)))].slice(-MAX_FATAL_LINES).join('\n');
}

/** The few lines of a failed process's output that best say why. */
export function tellingLines(output: string): string {
  const lines = output
    .split(/\r?\n/)
    .filter((line) => line.trim() !== '' && !STACK_FRAME.test(line))
    .map((line) => line.slice(0, MAX_LINE_LENGTH));
  const unusual = lines.filter((line) => !ROUTINE.test(line));
  const telling = unusual.length > MAX_LINES ? unusual.filter((line) => TELLING.test(line)) : [];
  const best = [telling, unusual, lines].find((choice) => choice.length > 0) ?? [];
  return [...new Set(best)].slice(-MAX_LINES).join('\n');
}
