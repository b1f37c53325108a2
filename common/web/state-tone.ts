const TONES: Record<string, string> = {
  ALIVE: 'good',
  RUNNING: 'good',
  FINISHED: 'cool',
  CORDONED: 'warn',
  DISK_FAILING: 'bad',
  WAITING: 'warn',
  SUBMITTED: 'warn',
  LAUNCHING: 'warn',
  RECOVERING: 'warn',
  RELAUNCHING: 'warn',
  DECOMMISSIONED: 'warn',
  DISCONNECTED: 'warn',
  UNKNOWN: 'warn',
  DEAD: 'bad',
  EXCLUDED: 'bad',
  NO_SPACE: 'bad',
  FAILED: 'bad',
  LAUNCH_FAILED: 'bad',
  ERROR: 'bad',
  LOST: 'bad',
  OUT_OF_MEMORY: 'bad',
};

/** The CSS class that colours a state's name. */
export function toneOf(state: string): string {
  return TONES[state] ?? 'plain';
}

/** NO_SPACE as a page shows it: "No space". */
export function stateLabel(state: string): string {
  return state.charAt(0) + state.slice(1).toLowerCase().replaceAll('_', ' ');
}
