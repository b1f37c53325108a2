import { constants } from 'node:os';
import type { MemoryShortage } from '../../proto/gen/hearth/v1/resources.js';
import {
  describeProcessLimit,
  diagnoseMemory,
  type MemoryEvidence,
} from '../limits/out-of-memory.js';
import { fatalLines, tellingLines } from './telling-lines.js';

export interface Exit extends MemoryEvidence {
  /** The path of the JVM's hs_err file, if it wrote one. */
  crashReport?: string;
  oomKillerStruck: boolean;
  noSpace?: string;
  /** The worker's uid, if no account has it. */
  namelessUid?: number;
}

export interface ExitCause {
  /** Empty if the exit code says nothing. */
  message: string;
  stderrExcerpt: string;
  outOfMemory?: MemoryShortage;
}

/** A shell reports a death by signal N as 128 + N, and a JVM that handles the signal exits so. */
const SIGNALLED = 128;
const CRASHES = ['SIGSEGV', 'SIGBUS', 'SIGILL', 'SIGFPE', 'SIGABRT', 'SIGTRAP', 'SIGSYS'];
const NAMELESS_USER = /invalid null input: name|KerberosAuthException: failure to login/;

const SPARK_EXIT_CODES: Record<number, string> = {
  50: 'an exception that nothing caught',
  51: 'an exception that nothing caught, and that could not be logged either',
  52: 'an OutOfMemoryError, which here was not about the heap',
  53: 'a scratch folder that could not be made. Check the disks in SPARK_LOCAL_DIRS',
  56: 'heartbeats that did not reach the driver. Check the driver and the network',
  57: 'a killed task that did not end within spark.task.reaper.killTimeout',
  58: 'a block manager that could not register with the driver again',
  101: 'a main class that was not found. Check --class and the jars',
  124: 'a driver that ran for longer than spark.driver.timeout',
};

/** Why a child ended with a code other than 0, as far as its worker can tell. */
export function explainExit(exit: Exit): ExitCause {
  const signal = signalOf(exit.code);
  // What a process said before a signal came is rarely why, so only its fatal words are quoted.
  const stderrExcerpt = signal ? fatalLines(exit.stderr) : tellingLines(exit.stderr);
  // A JVM that crashes or cannot start says so on stdout.
  const fromStdout = signal || stderrExcerpt ? fatalLines(exit.stdout) : tellingLines(exit.stdout);
  const memory = diagnoseMemory(exit);
  const sentences = [
    memory?.message ?? (signal ? describeSignal(signal, exit) : describeCode(exit)),
    describeProcessLimit(exit.cgroup),
    exit.crashReport && `The JVM's crash report is ${exit.crashReport}.`,
    describeNamelessUser(exit),
    exit.noSpace && `Its worker has no space: ${exit.noSpace}.`,
    fromStdout && `From its stdout:\n${fromStdout}\n`,
  ];
  return {
    message: sentences.filter(Boolean).join(' '),
    stderrExcerpt,
    outOfMemory: memory?.shortage,
  };
}

export function namelessUidRemedy(uid: number): string {
  return `The worker's uid, ${uid}, has no entry in /etc/passwd, and Hadoop's login needs one. Add an entry for it, or supply one with nss_wrapper.`;
}

function signalOf(code: number): string | undefined {
  return Object.entries(constants.signals).find(([, number]) => number === code - SIGNALLED)?.[0];
}

function describeSignal(signal: string, { role, oomKillerStruck, stdout }: Exit): string {
  if (signal === 'SIGKILL' && oomKillerStruck)
    return `It was ended by SIGKILL just as the kernel's OOM killer struck: its host or container is out of memory. Lower the worker's --memory, or find what uses more than spark.${role}.memory, such as Python or native code.`;
  if (signal === 'SIGKILL') return 'It was ended by SIGKILL, which Hearth did not send.';
  if (!CRASHES.includes(signal)) return `It was ended by ${signal}, which Hearth did not send.`;
  // A JVM answers any crash with SIGABRT, and names the first signal in its banner.
  return `It crashed with ${/^# +(SIG[A-Z]+) \(0x/m.exec(stdout)?.[1] ?? signal}.`;
}

function describeCode({ code, isSpark }: Exit): string | undefined {
  const meaning = isSpark ? SPARK_EXIT_CODES[code] : undefined;
  return meaning && `That is Spark's code for ${meaning}.`;
}

function describeNamelessUser({ namelessUid, stderr }: Exit): string | undefined {
  const isCause = namelessUid !== undefined && NAMELESS_USER.test(stderr);
  return isCause ? namelessUidRemedy(namelessUid) : undefined;
}
