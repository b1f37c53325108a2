import { briefly, BundleMap } from '../capture/stack-traces.js';

/** What the driver asks about the text of the job's bundle. */
export class JobSource {
  readonly map: BundleMap;
  private readonly mentioned = new Map<string, boolean>();

  constructor(private readonly text: string) {
    this.map = new BundleMap(() => text);
  }

  /** "job.ts:12". */
  lineAt(offset: number): string | undefined {
    return briefly(this.map.positionOf(offset));
  }

  mentions(word: string): boolean {
    let found = this.mentioned.get(word);
    if (found === undefined) {
      found = /^\w+$/.test(word)
        ? new RegExp(`\\b${word}\\b`).test(this.text)
        : this.text.includes(word);
      this.mentioned.set(word, found);
    }
    return found;
  }
}
