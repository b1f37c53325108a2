import { UserError } from '../common/errors.js';
import type { ApplicationDetail, DriverInfo } from '../proto/gen/hearth/v1/cluster.js';
import type { ClusterClient } from './cluster-client.js';

export type Work =
  { kind: 'application'; application: ApplicationDetail } | { kind: 'driver'; driver: DriverInfo };

/** Id patterns are settings, so only the master knows which kind an id names. */
export async function findWork(
  cluster: Pick<ClusterClient, 'getApplication' | 'getDriver'>,
  id: string,
): Promise<Work> {
  const application = await cluster.getApplication({ id }).catch(ignoreNotFound);
  if (application) return { kind: 'application', application };
  const driver = await cluster.getDriver({ id }).catch(ignoreNotFound);
  if (driver) return { kind: 'driver', driver };
  throw new UserError(
    `The master knows no application or driver "${id}". \`hearth status --all\` lists them.`,
    'not-found',
  );
}

function ignoreNotFound(error: unknown): undefined {
  if (error instanceof UserError && error.kind === 'not-found') return undefined;
  throw error;
}
