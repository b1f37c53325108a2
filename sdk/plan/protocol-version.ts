/**
 * What a driver and its executors must agree on, whatever their releases: executor.proto, stage
 * plans, packed values, the record and frame formats, and the hash and order of keys. Raise it only
 * for a change that an earlier release would get wrong, as a worker with the new number can give no
 * executors to running jobs.
 */
export const PROTOCOL_VERSION = 2;
