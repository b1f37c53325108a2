/** A few words for each code of a reason. The reason itself has the numbers and the remedy. */
const CAUSES = new Map(
  Object.entries({
    'no-workers': 'no workers',
    'cores-held': 'no free cores',
    'memory-held': 'no free memory',
    'resource-held': 'no free device',
    'cores-too-large': 'too many cores asked',
    'memory-too-large': 'too much memory asked',
    'resource-missing': 'device missing',
    'label-missing': 'label missing',
    'label-avoided': 'label avoided',
    'spark-missing': 'Spark release missing',
    'spark-ambiguous': 'Spark release unclear',
    'queue-cap': 'queue at its cap',
    'user-cap': 'user at their cap',
    'core-cap': 'at its cap on cores',
    'gang-incomplete': 'no room for the whole gang',
    'partly-placed': 'short of executors',
    'no-space': 'no disk space',
    disconnected: 'workers disconnected',
    draining: 'workers draining',
    cordoned: 'workers cordoned',
  }),
);

export function causeLabel(code: string): string {
  return CAUSES.get(code) ?? code.replaceAll('-', ' ');
}
