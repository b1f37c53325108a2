import type { Work, Worker } from './model.js';

/** A worker of an earlier release would give a user's processes the cluster's secret. */
export function keepsSecretsApart(worker: Worker, work: Work): boolean {
  return (
    work.description.owner?.secretGeneration === undefined ||
    worker.description.knowsOwners === true
  );
}
