import { ApplicationState } from '../../proto/gen/hearth/v1/application.js';
import type { StoredRecord } from '../../proto/gen/hearth/v1/master_state.js';
import type { Resources } from '../../proto/gen/hearth/v1/resources.js';
import type { LabelRules } from '../../proto/gen/hearth/v1/scheduling.js';
import { CAPS } from './queues.js';
import { check } from './timeline.js';

type Kind = NonNullable<StoredRecord['kind']>;

/** A driver or executor that counts for its owner. */
interface Grant {
  name: string;
  ownerId: string;
  queue: string;
  workerId: string;
  resources: Resources;
  labels: LabelRules | undefined;
}

/**
 * What must hold of each new grant: caps, labels, cordons and gangs. It counts afresh from the stored records,
 * and so relies on none of the master's own counts.
 */
export class GrantRules {
  private readonly records = new Map<string, Kind>();
  private readonly known = new Set<string>();
  private earlier: Grant[] = [];

  written(changes: { key: string; record: StoredRecord | undefined }[]): void {
    this.checkCordons(changes);
    for (const { key, record } of changes) {
      if (record) this.records.set(key.replace(/^state\//, ''), record.kind!);
      else this.records.delete(key.replace(/^state\//, ''));
    }
    if (changes.every(({ record }) => record?.kind!.$case === 'cluster')) return;
    const grants = [...this.grants()];
    for (const grant of grants) {
      if (this.earlier.some(({ name }) => name === grant.name)) continue;
      this.checkCaps(grant, grants);
      this.checkLabels(grant);
    }
    this.checkGangs(changes, grants);
    this.earlier = grants;
  }

  /** Call it before the changes are applied. */
  private checkCordons(changes: { record: StoredRecord | undefined }[]): void {
    // A cordon may have been lifted within this write.
    if (changes.some(({ record }) => record?.kind?.$case === 'worker')) return;
    for (const { record } of changes) {
      if (record?.kind?.$case !== 'executor') continue;
      const { applicationId, info } = record.kind.value;
      const name = `${applicationId}/${info!.id}`;
      check(
        this.known.has(name) || !this.get('worker', info!.workerId).cordon?.on,
        () => `broken cordon: ${name} is placed on ${info!.workerId}`,
      );
    }
  }

  private checkCaps({ name, queue }: Grant, grants: Grant[]): void {
    for (const [capped, caps] of Object.entries(CAPS)) {
      const isInside = (each = ''): boolean => `${each}.`.startsWith(`${capped}.`);
      if (!isInside(queue)) continue;
      const inside = grants.filter((grant) => isInside(grant.queue));
      const held = {
        cores: inside.reduce((sum, { resources }) => sum + resources.cores, 0),
        memoryMib: inside.reduce((sum, { resources }) => sum + resources.memoryMib, 0),
        applications: this.all('applicationStatus').filter(
          ({ id, state }) =>
            state === ApplicationState.RUNNING &&
            isInside(this.get('application', id).description!.scheduling?.queue),
        ).length,
      };
      for (const kind of ['cores', 'memoryMib', 'applications'] as const)
        check(
          held[kind] <= (caps[kind] ?? Infinity),
          () => `broken cap: with ${name}, ${capped} has ${held[kind]} of ${caps[kind]} ${kind}`,
        );
    }
  }

  private checkLabels({ name, workerId, labels }: Grant): void {
    const { require = [], avoid = [] } = labels ?? {};
    const has = (label: string): boolean =>
      this.get('worker', workerId).description!.labels.includes(label);
    check(require.every(has) && !avoid.some(has), () => `wrong label: ${name} is on ${workerId}`);
  }

  /** A gang that held nothing gets its minimum in one write, though some may be ended in it too. */
  private checkGangs(changes: { record: StoredRecord | undefined }[], grants: Grant[]): void {
    const launched = new Map<string, number>();
    for (const { record } of changes) {
      if (record?.kind?.$case !== 'executor') continue;
      const { applicationId, info } = record.kind.value;
      if (this.known.has(`${applicationId}/${info!.id}`)) continue;
      this.known.add(`${applicationId}/${info!.id}`);
      launched.set(applicationId, (launched.get(applicationId) ?? 0) + 1);
    }
    for (const [id, count] of launched) {
      const { minExecutors = 0 } = this.get('application', id).description!.scheduling ?? {};
      // Executors on a draining worker come back to it if the drain is undone.
      const hasOthers =
        this.earlier.some(({ ownerId }) => ownerId === id) ||
        grants.filter(({ ownerId }) => ownerId === id).length > count;
      check(
        hasOthers || count >= minExecutors,
        () => `broken gang: ${id} started with ${count} of ${minExecutors} executors`,
      );
    }
  }

  private *grants(): Iterable<Grant> {
    for (const { id, description, workerId, resources, endedAtMs } of this.all('driver')) {
      const { queue = '', driverLabels: labels } = description!.scheduling ?? {};
      if (workerId && !endedAtMs)
        yield { name: id, ownerId: id, queue, workerId, resources: resources!, labels };
    }
    for (const { applicationId: ownerId, info, killReason } of this.all('executor')) {
      const { id, workerId, resources, endedAtMs } = info!;
      if (endedAtMs || killReason || this.get('applicationStatus', ownerId).endedAtMs) continue;
      if (this.get('worker', workerId).draining) continue;
      const { queue = '', executorLabels: labels } =
        this.get('application', ownerId).description!.scheduling ?? {};
      yield { name: `${ownerId}/${id}`, ownerId, queue, workerId, resources: resources!, labels };
    }
  }

  private all<Case extends Kind['$case']>(name: Case): Extract<Kind, { $case: Case }>['value'][] {
    return [...this.records.values()]
      .filter(({ $case }) => $case === name)
      .map(({ value }) => value as never);
  }

  private get<Case extends 'application' | 'applicationStatus' | 'worker'>(
    name: Case,
    id: string,
  ): Extract<Kind, { $case: Case }>['value'] {
    return this.records.get(`${name === 'applicationStatus' ? 'application-status' : name}/${id}`)!
      .value as never;
  }
}
