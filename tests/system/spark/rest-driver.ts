import { expect } from 'vitest';
import type { TestCluster } from '../../support/cluster.js';
import { until } from '../../support/until.js';

const ENDED = ['FINISHED', 'FAILED', 'KILLED', 'ERROR'];

export async function rest(cluster: TestCluster, path: string, body?: object) {
  const reply = await fetch(`http://${cluster.host()}:6066/v1/submissions/${path}`, {
    method: path.startsWith('status/') ? 'GET' : 'POST',
    headers: { 'content-type': 'application/json' },
    body: body && JSON.stringify(body),
  });
  return (await reply.json()) as Record<string, string>;
}

/** Returns the driver's id. */
export async function createDriver(cluster: TestCluster, request: object): Promise<string> {
  const reply = await rest(cluster, 'create', {
    action: 'CreateSubmissionRequest',
    clientSparkVersion: '',
    mainClass: 'Probe',
    environmentVariables: {},
    sparkProperties: {},
    ...request,
  });
  expect(reply).toMatchObject({ success: true });
  return reply.submissionId;
}

/** The driver's last status. */
export function endOf(cluster: TestCluster, id: string) {
  const ended = async () => {
    const status = await rest(cluster, `status/${id}`);
    return ENDED.includes(status.driverState) && status;
  };
  return until(`${id} ends`, ended, 300_000) as Promise<Record<string, string>>;
}
