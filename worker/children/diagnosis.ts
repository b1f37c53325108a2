import { setTimeout as delay } from 'node:timers/promises';
import { type Address, formatAddress, parseAddress } from '../../common/net/address.js';
import { type Problem, ProblemKind } from '../../proto/gen/hearth/v1/child.js';
import type { Launch } from '../../proto/gen/hearth/v1/launch.js';
import type { HostShuffleService } from '../host-shuffle-service.js';
import { whyUnreachable } from '../reachability.js';

export interface StartingExecutor {
  launch: Launch;
  host: string;
  shuffleService: Pick<HostShuffleService, 'address' | 'check' | 'ownerRefusal'>;
  hasUsersSecret?: boolean;
  readStderr: () => Promise<string>;
}

const CHECK_INTERVAL_MS = 1000;
/** An executor that has run this long is past its start-up. */
const START_UP_MS = 120_000;
/** Spark's launch command does not say whether an application uses the service; its log does. */
const SERVICE_COMPLAINT = /(Failed to connect to|Unable to register with) external shuffle server/;

/** Looks for what keeps an executor from starting, before it gives up and exits by itself. */
export async function watchStartUp(
  executor: StartingExecutor,
  signal: AbortSignal,
  found: (problem: Problem | undefined) => void,
): Promise<void> {
  let driver = driverAddress(executor.launch);
  if (!driver) return;
  for (let waitedMs = 0; !signal.aborted; waitedMs += CHECK_INTERVAL_MS) {
    try {
      const cause = driver && (await whyUnreachable(driver));
      const problem = cause
        ? unreachable(executor, driver!, cause)
        : await missingService(executor);
      if (!cause) driver = undefined;
      if (signal.aborted) return;
      found(problem);
      if (!problem && waitedMs >= START_UP_MS) return;
    } catch {
      // The worker could not look, which says nothing about the driver.
    }
    await delay(CHECK_INTERVAL_MS, undefined, { signal }).catch(() => {});
  }
}

export async function missingService(executor: StartingExecutor): Promise<Problem | undefined> {
  const { launch, shuffleService } = executor;
  const wantsService =
    launch.kind?.$case === 'hearthExecutor'
      ? /^true$/i.test(launch.kind.value.properties['spark.shuffle.service.enabled'] ?? '')
      : launch.kind?.$case === 'sparkExecutor' &&
        SERVICE_COMPLAINT.test(await executor.readStderr());
  if (!wantsService) return undefined;
  if (await shuffleService.check()) return unknownOwner(executor);
  return {
    kind: ProblemKind.SHUFFLE_SERVICE_MISSING,
    message: `The application sets spark.shuffle.service.enabled=true, but no shuffle service answers at ${formatAddress(shuffleService.address)}. Set spark.shuffle.service.enabled=true on the worker too, run hearth shuffle-service on its host, or set it to false in the application.`,
  };
}

function unknownOwner({ shuffleService, hasUsersSecret }: StartingExecutor): Problem | undefined {
  const { address, ownerRefusal } = shuffleService;
  if (!hasUsersSecret || ownerRefusal === undefined) return undefined;
  return {
    kind: ProblemKind.SHUFFLE_SERVICE_MISSING,
    message: `The shuffle service at ${formatAddress(address)} does not take users' secrets (${ownerRefusal}). Run the worker's release of hearth shuffle-service there, with the cluster's secret.`,
  };
}

function unreachable({ host }: StartingExecutor, driver: Address, cause: string): Problem {
  return {
    kind: ProblemKind.DRIVER_UNREACHABLE,
    message: `Executors on ${host} cannot reach the driver at ${formatAddress(driver)} (${cause}). Set spark.driver.host to an address of the driver that workers can reach, and open spark.driver.port to them.`,
  };
}

function driverAddress({ kind }: Launch): Address | undefined {
  if (kind?.$case === 'hearthExecutor') return parseAddress(kind.value.driverAddress);
  if (kind?.$case !== 'sparkExecutor') return undefined;
  const words = kind.value.arguments;
  const url = words.find((_, index) => words[index - 1] === '--driver-url');
  return parseAddress(url?.slice(url.indexOf('@') + 1) ?? '');
}
