import type { Settings } from '../../common/config/settings.js';
import { UserError } from '../../common/errors.js';
import type { JobSource } from './job-source.js';
import type { DriverFacts } from './stage-spec.js';

/** These describe a machine, a session or the cluster, so each process keeps its own. */
const OF_EACH_HOST =
  /^(_?SPARK_|HEARTH_|PYSPARK_|LD_|DYLD_|XDG_|SSH_|LC_|npm_|BASH_FUNC_|NODE_(?!ENV$)|UV_)|((?<!_)PATH|_PROXY|_proxy|_VISIBLE_DEVICES)$|^(HOME|(OLD)?PWD|HOSTNAME|USER|LOGNAME|SHELL|SHLVL|_|DISPLAY|TE?MP|TMPDIR|TZ|LANG|VIRTUAL_ENV)$/;

/** `JAVA_HOME` describes a machine, but `INPUT_PATH` is the job's, and only a worker can tell. */
const MAY_BE_OF_A_HOST = /_(PATH|HOME)$/;

const LONGEST_NAME = 200;

const atStart = new Map(Object.entries(process.env));

/**
 * Picks the driver's variables that go to tasks: those that the job names or has set. The rest of
 * a user's environment may hold secrets that the cluster has no business with.
 */
export class DriverVariables {
  private readonly forExecutors: ReadonlyMap<string, unknown>;
  private readonly timeZone = process.env.TZ;
  private readonly named = new Set<string>();

  constructor(
    private readonly source: JobSource,
    settings: Settings,
  ) {
    this.forExecutors = settings.getAll('spark.executorEnv.*');
  }

  /** A text that a function captures may be the name of a variable that it reads. */
  readonly sawText = (text: string): void => {
    if (text.length <= LONGEST_NAME && atStart.has(text)) this.named.add(text);
  };

  facts(): DriverFacts {
    if (process.env.TZ !== this.timeZone) {
      throw new UserError(
        "The job has changed process.env.TZ, which executors take only as they start. Set it at the top of the job's file, outside its function.",
      );
    }
    const variables: Record<string, string> = {};
    const fallbacks: Record<string, string> = {};
    const withheld = [];
    for (const name of Object.keys(process.env)) {
      if (this.forExecutors.has(name)) continue;
      const value = process.env[name]!;
      if (value !== atStart.get(name)) variables[name] = value;
      else if (OF_EACH_HOST.test(name)) continue;
      else if (!this.named.has(name) && !this.source.mentions(name)) withheld.push(name);
      else if (MAY_BE_OF_A_HOST.test(name)) fallbacks[name] = value;
      else variables[name] = value;
    }
    const facts = { variables, withheld, argv: process.argv, folder: process.cwd() };
    return Object.keys(fallbacks).length > 0 ? { ...facts, fallbacks } : facts;
  }
}
