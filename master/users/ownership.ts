// Whose work a submission is, and which secret its processes get.
import { UserError } from '../../common/errors.js';
import { type Caller, provenKey } from '../../common/security/caller.js';
import { isSameKey, newGeneration } from '../../common/security/user-secret.js';
import type { ApplicationRegistration } from '../../proto/gen/hearth/v1/application.js';
import type { ProvenOwner } from '../../proto/gen/hearth/v1/child.js';
import type { DriverDescription } from '../../proto/gen/hearth/v1/cluster.js';
import type { Leadership } from '../leadership.js';
import type { Roster, UserRegistry } from './registry.js';
import { keyOfWork, type Owned } from './work-keys.js';

/** A secret names its user in a TLS identity, which is short. */
const MAX_NAME_BYTES = 128;

/** Only the cluster's secret and a gateway are taken at their word. */
export function nameOf(users: UserRegistry | undefined, { user }: Caller, claimed: string): string {
  if (user === undefined) return claimed;
  return users?.get(user)?.gateway && claimed ? claimed : user;
}

/** The user to hold a caller's rights against. Empty if it is nobody that the caller could be. */
export function ownerSeenBy({ user, owner }: Owned, caller: Caller): string {
  if (caller.generation === undefined && !caller.isUser) return user;
  // An admin's work holds the cluster's secret, whatever name it goes by.
  if (owner?.secretGeneration === undefined) return '';
  return owner.gateway === caller.user ? caller.user! : user;
}

/** So that one user cannot take over another's work by presenting the same token. */
export function scoped(token: string, { user }: Caller): string {
  return user === undefined || token === '' ? token : JSON.stringify([user, token]);
}

export function ownDriver(
  { users }: Leadership,
  driver: DriverDescription,
  caller: Caller,
): DriverDescription {
  if (caller.user === undefined) return { ...driver, owner: undefined };
  const { user, owner } = prove(users!, caller, driver.user);
  // The driver's code is the user's. It gets neither the gateway's secret nor, as the gateway could
  // then read it, the user's own.
  const apart = owner.gateway && { secretGeneration: newGeneration(), secretUser: undefined };
  return { ...driver, user, owner: { ...owner, ...apart } };
}

export function ownApplication(
  leadership: Leadership,
  registration: ApplicationRegistration,
  caller: Caller,
): ApplicationRegistration {
  const users = leadership.users!;
  const description = registration.description!;
  const driver = leadership.core!.driverDescription(description.driverId);
  const token = scoped(registration.token, caller);
  const as = ({ user, owner }: Owned, driverId: string): ApplicationRegistration => ({
    ...registration,
    token,
    description: { ...description, user, owner, driverId },
  });
  const driverKey = driver && keyOfWork(driver);

  if (caller.user === undefined) {
    // On a cluster without users, the driver of a token's user holds the cluster's secret.
    const owner = driverKey ? undefined : driver?.owner;
    return as({ user: description.user, owner }, description.driverId);
  }
  demandNotRemoved(users, caller.user);
  if (driver && driverKey && isSameKey(provenKey(caller), driverKey))
    return as(driver, description.driverId);
  // The core makes no new application for a user's secret out of a request to resume one.
  if (registration.applicationId && caller.generation !== undefined)
    return as({ user: caller.user, owner: { secretGeneration: caller.generation } }, '');
  const proven = prove(users, caller, description.user);
  // Another user's driver would be a way into that user's queue.
  const isOwn = driver?.user === proven.user && (driverKey !== undefined || !users.hasUsers);
  return as(proven, isOwn ? description.driverId : '');
}

export function demandNotRemoved(users: Roster, name: string): void {
  if (users.isRemoved(name)) throw removedUser(name);
}

export function removedUser(name: string): UserError {
  return new UserError(
    `The user ${name} was removed from this cluster. Ask an admin.`,
    'unauthenticated',
  );
}

export function lapsedSecret(name: string): UserError {
  return new UserError(
    `This secret of ${name} serves only the work that already has it: it was replaced, or was made for one driver. Use the user's present secret, or ask an admin for one.`,
    'unauthenticated',
  );
}

function prove(
  users: UserRegistry,
  caller: Caller,
  claimed: string,
): { user: string; owner: ProvenOwner } {
  const submitter = caller.user!;
  const user = nameOf(users, caller, claimed);
  demandNotRemoved(users, submitter);
  demandNotRemoved(users, user);
  const known = users.get(submitter);
  if (caller.generation !== undefined && caller.generation !== known?.generation)
    throw lapsedSecret(submitter);
  if (!users.hasUsers) return { user, owner: {} };
  if (Buffer.byteLength(user) > MAX_NAME_BYTES)
    throw new UserError(`On a cluster with users, a name has at most ${MAX_NAME_BYTES} bytes.`);
  // The cluster's secret would make this token's user an admin.
  if (!known) return { user, owner: { secretGeneration: newGeneration() } };
  const secretGeneration = known.generation;
  if (user === submitter)
    return { user, owner: { secretGeneration, account: known.account || undefined } };

  // A name that no admin has added must not open the host account of that name.
  const person = users.get(user);
  const runner = person && !person.gateway ? person : known;
  const account = runner.account || runner.name;
  return { user, owner: { secretGeneration, secretUser: submitter, gateway: submitter, account } };
}
