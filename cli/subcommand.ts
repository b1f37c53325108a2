export type Subcommands = ReadonlyMap<string, Subcommand>;

export type Subcommand = [
  summary: string,
  load: () => Promise<{ run(words: string[], all: Subcommands): Promise<number> | number }>,
];
