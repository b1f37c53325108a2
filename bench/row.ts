/** One side of a comparison: set up once, measured several times, then stopped. */
export interface Contender {
  /** One value for each of the row's measures, in order. */
  measure(): Promise<number[]>;
  stop(): Promise<void>;
}

export interface Measure {
  name: string;
  unit: string;
  better: 'higher' | 'lower';
}

export interface BenchContext {
  /** An empty folder of this contender's own. */
  folder: string;
  /** Multiplies the amount of work: 1 is the published size. */
  scale: number;
  sparkHome: string | undefined;
}

/** The runner starts both contenders, then measures them in turn. */
export interface BenchRow {
  /** Selects the row on the command line. */
  id: string;
  measures: Measure[];
  /** Rounds of measurement, if not the runner's default. */
  rounds?: number;
  /** Hearth's side runs Spark applications or needs Spark's jars. */
  needsSpark?: boolean;
  hearth: (context: BenchContext) => Promise<Contender>;
  spark?: (context: BenchContext & { sparkHome: string }) => Promise<Contender>;
}
