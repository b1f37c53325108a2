const TONES: Record<string, string> = {
  ALIVE: 'good',
  RUNNING: 'good',
  FINISHED: 'cool',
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
};

/** The CSS class that colours a state's name. */
export function toneOf(state: string): string {
  return TONES[state] ?? 'plain';
}
