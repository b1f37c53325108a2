import { createHash } from 'node:crypto';
import type { Scene } from './scene.js';

export interface ActiveFault {
  /** What was chosen, for the report. */
  description: string;
  cure(): void | Promise<void>;
}

/** Something that goes wrong on a host for a while. Every choice comes from `random`. */
export interface Fault {
  name: string;
  begin(scene: Scene, random: Random): Promise<ActiveFault>;
}

export class Random {
  private draws = 0;

  constructor(private readonly seed: number) {}

  /** A whole number from `min` to `max`, both included. */
  between(min: number, max: number): number {
    const digest = createHash('sha256').update(`${this.seed}/${this.draws++}`).digest();
    return min + (digest.readUInt32BE() % (max - min + 1));
  }

  pick<T>(choices: readonly T[]): T {
    return choices[this.between(0, choices.length - 1)]!;
  }

  shuffled<T>(items: readonly T[]): T[] {
    const left = [...items];
    return items.map(() => left.splice(this.between(0, left.length - 1), 1)[0]!);
  }
}
