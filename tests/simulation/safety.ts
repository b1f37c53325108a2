import { RECORD_PREFIX } from '../../master/core/state/records.js';
import { type ChildReport, ChildState } from '../../proto/gen/hearth/v1/child.js';
import type { Resources } from '../../proto/gen/hearth/v1/resources.js';
import { childName } from '../../worker/core/child-id.js';
import type { WorkerEffect } from '../../worker/core/protocol.js';
import { GrantRules } from './grant-rules.js';
import type { Host } from './network.js';
import type { Store } from './store.js';
import { check } from './timeline.js';

interface Machine extends Host {
  readonly capacity: Resources;
  processes(): ChildReport[];
}

/** What must hold at every step. Each rule is checked at the only steps that could break it. */
export class Safety {
  /** How each process that ended by itself did so. */
  readonly exitCodes = new Map<string, number | undefined>();
  private readonly everRan = new Set<string>();
  private readonly idsByToken = new Map<string, string>();
  private readonly tokensById = new Map<string, string>();
  private readonly acknowledgedKeys: string[] = [];
  private readonly followedTerms = new Map<string, number>();

  /** In a `gentle` run every fault is shorter than the timeouts, and so must cost nothing. */
  constructor(
    private readonly store: Store,
    private readonly gentle: boolean,
    hasQueues: boolean,
  ) {
    const grantRules = hasQueues ? new GrantRules() : undefined;
    store.onWrite = (changes) => {
      this.checkStored();
      grantRules?.written(changes);
    };
  }

  childChanged(worker: Machine, report: ChildReport): void {
    const name = childName(report.id!);
    worker.time.print?.(worker.name, `${name} is ${report.state}`);
    if (report.state === ChildState.LAUNCHING) checkCapacity(worker);
    if (report.state === ChildState.EXITED) this.exitCodes.set(name, report.exitCode);
    if (report.state !== ChildState.RUNNING) return;
    check(
      !this.everRan.has(name),
      () => `repeated id: ${name} runs for the second time, on ${worker.name}`,
    );
    this.everRan.add(name);
  }

  commanded(workerId: string, term: number, effects: WorkerEffect[]): void {
    if (effects.every(({ kind }) => kind === 'drop')) return;
    const followed = this.followedTerms.get(workerId) ?? 0;
    check(
      term >= followed,
      () => `stale leader: ${workerId} obeyed term ${term} after term ${followed}`,
    );
    this.followedTerms.set(workerId, term);
  }

  acknowledged(token: string, id: string): void {
    const [earlierId, earlierToken] = [this.idsByToken.get(token), this.tokensById.get(id)];
    check((earlierId ?? id) === id, () => `${token} was accepted twice, as ${earlierId} and ${id}`);
    check(
      (earlierToken ?? token) === token,
      () => `repeated id: ${id} is both ${earlierToken} and ${token}`,
    );
    if (earlierId) return;
    this.idsByToken.set(token, id);
    this.tokensById.set(id, token);
    this.acknowledgedKeys.push(
      `${RECORD_PREFIX}${id.startsWith('app') ? 'application' : 'driver'}/${id}`,
    );
    this.checkStored();
  }

  harm(happened: boolean, what: string): void {
    check(!(happened && this.gentle), () => `a short fault did harm: ${what}`);
  }

  private checkStored(): void {
    for (const key of this.acknowledgedKeys)
      check(
        this.store.records.has(key),
        () => `lost submission: ${key} was acknowledged, but is not stored`,
      );
  }
}

function checkCapacity(worker: Machine): void {
  const held = worker.processes().map(({ resources }) => resources!);
  for (const kind of ['cores', 'memoryMib'] as const) {
    const used = held.reduce((sum, resources) => sum + resources[kind], 0);
    check(
      used <= worker.capacity[kind],
      () => `oversubscription: ${worker.name} runs ${used} of ${worker.capacity[kind]} ${kind}`,
    );
  }
  const gpus = held.flatMap(({ custom }) => custom.flatMap(({ addresses }) => addresses));
  check(
    new Set(gpus).size === gpus.length,
    () => `oversubscription: ${worker.name} has given out the GPUs ${gpus}`,
  );
}
