import { type ChildReport, ChildState } from '../../../proto/gen/hearth/v1/child.js';

export function hasEnded({ state }: ChildReport): boolean {
  return state !== ChildState.LAUNCHING && state !== ChildState.RUNNING;
}

/** How a child ended by itself, with all that its worker knows of the cause. */
export function describeExit({ state, exitCode, problem, stderrExcerpt }: ChildReport): string {
  const outcome =
    state === ChildState.LAUNCH_FAILED
      ? 'It could not be started.'
      : `It exited with code ${exitCode ?? 'unknown'}.`;
  const lines = [outcome, problem?.message, stderrExcerpt && `From its stderr:\n${stderrExcerpt}`];
  return lines.filter(Boolean).join(' ').trimEnd();
}
