type Value = string | undefined;

export interface AllowedDifference {
  /** The first cell of its row in docs/differences.md. */
  topic: string;
  /** Matched against "SCENARIO: FACT". */
  facts: RegExp;
  allows(spark: Value, hearth: Value): boolean;
}

const any = () => true;
const added = (spark: Value) => spark === undefined;
const missing = (_spark: Value, hearth: Value) => hearth === undefined;
const sameWithout = (pattern: RegExp) => (spark: Value, hearth: Value) =>
  spark?.replace(pattern, '') === hearth?.replace(pattern, '');

/** The only ways in which the probe may tell Hearth from Spark. */
export const ALLOWED_DIFFERENCES: AllowedDifference[] = [
  {
    topic: "An executor's start",
    facts: /: executor (file \.loaded-classes|option -XX:DumpLoadedClassList=.*)$/,
    allows: added,
  },
  {
    topic: "An executor's start",
    facts: /: executor property sun\.java\.command$/,
    allows: sameWithout(/ --worker-url \S+/),
  },
  {
    topic: 'Scratch folders',
    facts: /executor variable SPARK_(EXECUTOR|LOCAL)_DIRS$/,
    allows: sameWithout(/spark-UUID\/executor-UUID|hearth-UUID\/app-ID\/0/),
  },
  {
    topic: "Hearth's own marks",
    facts:
      / (variable HEARTH_(CHILD|DRIVER_ID|SPARK_VERSION)|(setting|property) spark\.(executorEnv\.HEARTH_(DRIVER_ID|SPARK_VERSION)|hearth\.driverId)|file \.hearth-driver)$/,
    allows: added,
  },
  {
    topic: "The shell's variables",
    facts: / variable (PWD|OLDPWD|SHLVL|_)$/,
    allows: any,
  },
  {
    topic: "Variables from Spark's scripts",
    facts: / variable SPARK_(SCALA_VERSION|BEELINE_OPTS|ENV_LOADED)$/,
    allows: missing,
  },
  {
    topic: "The driver's process",
    facts: /^(?!client).*: driver property sun\.java\.command$/,
    allows: (_spark, hearth) => hearth!.includes('org.apache.spark.deploy.SparkSubmit'),
  },
  {
    topic: "Java's module options",
    facts:
      /^(cluster|hadoop): driver (option (--(add-opens|add-modules|enable-native-access|sun-misc-unsafe-memory-access)=.*|-XX:\+IgnoreUnrecognizedVMOptions)|property (io\.netty|jdk\.reflect)\..*)$/,
    allows: added,
  },
  {
    topic: 'Settings that a submission lacks',
    facts: /^(?!client).* (setting|property) spark\.(app\.(name|submitTime)|driver\.host|jars)$/,
    allows: added,
  },
  {
    topic: 'Lists of files',
    facts: /^(cluster|rest|python): \w+ (setting|property) spark\.(jars|files|archives)$/,
    allows: sameWithout(/(?<=file:)\/\/|(app|work-1\/driver-ID)(?=\/probe\.jar)/g),
  },
  {
    topic: 'A nested submission without a master',
    facts: /^nested: driver property spark\.(master|executor\.cores)$/,
    allows: (spark, hearth) => added(spark) || (spark === 'local[*]' && /^spark:/.test(hearth!)),
  },
  {
    topic: "A nested submission's flags for the driver",
    facts: /^nested: driver property (java\.class\.path|probe\.flag)$/,
    allows: (spark, hearth) => added(spark) || hearth === `~/app/first.jar:${spark}`,
  },
  {
    topic: "A nested submission's `sparkProperties`",
    facts: /^(nested|python): \w+ (setting|property) spark\.driver\.memory$/,
    allows: (_spark, hearth) => hearth === '512m',
  },
  {
    topic: "A nested submission's `sparkProperties`",
    facts:
      /^python: \w+ (file note\.txt|(setting|property) spark\.(files|app\.initial\.file\.urls))$/,
    allows: (spark, hearth) =>
      added(spark) || sameWithout(/^[^,]*note\.txt,|,[^,]*note\.txt$/)(spark, hearth),
  },
];
