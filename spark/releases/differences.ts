// What sets Spark's releases apart, where neither a message nor a class in the jars shows it.
// older-messages.ts has the shapes of messages, and ../installation.ts reads the jars.

export interface ReleaseTraits {
  /** Its drivers know the executor state DECOMMISSIONED. To others, it is an unreadable message. */
  decommissions: boolean;
  /** Its drivers know an exit code that does not count against an executor's tasks. */
  hasBlamelessExit: boolean;
  /** Its executors take `--bind-address`, and end at once on an option that they do not know. */
  takesBindAddress: boolean;
  /** Its spark-submit polls the master that a reply refers to, so the reply must have a reference. */
  needsMasterInReply: boolean;
  /** The Javas on which it starts without further flags. */
  java: { oldest: number; newest: number };
}

export const OLDEST_RELEASE = '2.4';

/** Up to 3.1.2, Spark opens its AES handshake with this byte. */
export const BROKEN_AES_TAG = 0xfa;
export const BROKEN_AES_REFUSAL =
  'spark.network.crypto.enabled is refused for Spark 3.1.2 and earlier, whose AES handshake lets an eavesdropper decrypt the traffic (CVE-2021-38296). Use Spark 3.1.3 or later, or set it to false for this application and keep spark.authenticate';

export function isAtLeast(version: string, line: string): boolean {
  const [major = 0, minor = 0] = version.split('.').map((part) => parseInt(part));
  const [lineMajor = 0, lineMinor = 0] = line.split('.').map(Number);
  return major > lineMajor || (major === lineMajor && minor >= lineMinor);
}

export function traitsOf(version: string): ReleaseTraits {
  const since = (line: string): boolean => isAtLeast(version, line);
  return {
    decommissions: since('3.1'),
    hasBlamelessExit: since('3.4'),
    takesBindAddress: since('3.0'),
    needsMasterInReply: !since('3.1'),
    java: { oldest: since('4.0') ? 17 : 8, newest: newestJava(since) },
  };
}

function newestJava(since: (line: string) => boolean): number {
  if (since('4.2')) return Infinity;
  // Java 23 refuses the call by which earlier Hadoops ask for the current user.
  if (since('3.5')) return 22;
  // Java 21 changed a constructor of direct buffers that Spark looks up.
  if (since('3.3')) return 20;
  // Java 16 closed the JDK's internals, and Spark passes the flags that open them from 3.3 on.
  return 15;
}
