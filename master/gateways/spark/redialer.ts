import { setTimeout as delay } from 'node:timers/promises';
import { codeOf, messageOf } from '../../../common/errors.js';
import { formatAddress } from '../../../common/net/address.js';
import type { UserKey } from '../../../common/security/user-secret.js';
import { MasterState } from '../../../proto/gen/hearth/v1/cluster.js';
import {
  checkExistence,
  DRIVER_ENDPOINT,
  VERIFIER_ENDPOINT,
} from '../../../spark/deploy/outgoing.js';
import { asBoolean } from '../../../spark/serialization/scala-reading.js';
import type { DetachedApplication } from '../../master-api.js';
import { keyOfWork } from '../../users/work-keys.js';
import type { GatewayContext } from '../gateway-context.js';
import { linkToMaster } from './application-link.js';
import type { Conversation } from './conversation.js';
import { decodeDriverRecord, type DriverRecord } from './driver-record.js';

export interface Dialer {
  /** With that user's secret, or else with the cluster's. */
  dial(driver: DriverRecord, key: UserKey | undefined): Promise<Conversation>;
  /** Whether a live driver with this address and secret is connected. Anyone can claim an address. */
  isConnected(driverAddress: string, key: UserKey | undefined): boolean;
}

const FIRST_PAUSE_MS = 250;
const LONGEST_PAUSE_MS = 2_000;
/** Well past the master's grace period: a driver that was cut off is then told of its removal. */
const GIVE_UP_AFTER_MS = 30 * 60_000;

/** A Spark driver never dials a master twice, so the leader dials each one that it has lost. */
export class Redialer {
  private readonly inHand = new Set<string>();
  private closed = false;

  constructor(
    private readonly context: GatewayContext,
    private readonly dialer: Dialer,
  ) {}

  /** Takes up each detached Spark application that is not in hand yet. */
  sweep(): void {
    if (!this.leads) return;
    for (const application of this.context.master.detachedApplications()) {
      const driver = decodeDriverRecord(application.description.gatewayState);
      if (!driver || this.inHand.has(application.id)) continue;
      this.inHand.add(application.id);
      void this.pursue(application, driver).finally(() => {
        this.inHand.delete(application.id);
        this.sweep();
      });
    }
  }

  close(): void {
    this.closed = true;
  }

  private get leads(): boolean {
    return !this.closed && this.context.master.info().state !== MasterState.STANDBY;
  }

  private async pursue(application: DetachedApplication, driver: DriverRecord): Promise<void> {
    const fields = { application: application.id, driver: formatAddress(driver.address) };
    const deadline = Date.now() + GIVE_UP_AFTER_MS;
    let pauseMs = FIRST_PAUSE_MS;
    while (this.leads && Date.now() < deadline) {
      try {
        const alive = await this.reach(application, driver);
        this.context.log.info(fields, alive ? 'reached a Spark driver' : 'a Spark driver is gone');
        if (!alive && this.leads) this.finish(application);
        // A driver that hangs up at once must not keep this master dialling flat out.
        return await delay(FIRST_PAUSE_MS, undefined, { ref: false });
      } catch (error) {
        if (pauseMs === FIRST_PAUSE_MS)
          this.context.log.warn(
            fields,
            `still trying to reach a Spark driver: ${messageOf(error)}`,
          );
      }
      await delay(pauseMs, undefined, { ref: false });
      pauseMs = Math.min(2 * pauseMs, LONGEST_PAUSE_MS);
    }
  }

  /** False if the driver is certainly gone; throws while that is open. */
  private async reach(
    { id, token, description }: DetachedApplication,
    driver: DriverRecord,
  ): Promise<boolean> {
    const key = keyOfWork(description);
    const conversation = await this.dialer.dial(driver, key).catch((error: Error) => {
      if (codeOf(error.cause) === 'ECONNREFUSED') return undefined;
      throw error;
    });
    if (!conversation) return false;
    const { peer } = conversation;
    try {
      const running = asBoolean(await peer.ask(VERIFIER_ENDPOINT, checkExistence(DRIVER_ENDPOINT)));
      // With a fixed spark.driver.port, the driver there may be the dead one's successor.
      if (running && !this.dialer.isConnected(description.driverAddress, key)) {
        conversation.attach({ token, description, applicationId: id });
        return true;
      }
    } catch (error) {
      peer.close();
      throw error;
    }
    peer.close();
    return false;
  }

  private finish({ id, token, description }: DetachedApplication): void {
    const { master } = this.context;
    const link = linkToMaster((stream) => master.attachApplication(stream), {
      message() {},
      closed() {},
    });
    link.send({ $case: 'register', value: { token, description, applicationId: id } });
    link.send({ $case: 'finish', value: { failure: '', vanished: true } });
    link.close();
  }
}
