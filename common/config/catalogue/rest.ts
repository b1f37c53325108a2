import type { SettingGroup } from '../setting.js';
import { boolean, host, list, port, regex, size, type ValueType } from '../value-types.js';

const owners = ['master'] as const;

const wholeMatchers: ValueType<RegExp[]> = {
  expects: 'a comma-separated list of regular expressions',
  parse(value) {
    const patterns = list.parse(value)!.map((item) => regex.parse(item));
    if (!patterns.every((pattern) => pattern !== undefined)) return undefined;
    return patterns.map(({ source, flags }) => new RegExp(`^(?:${source})$`, flags));
  },
};

export const restSettings = {
  'spark.master.rest.enabled': {
    type: boolean,
    default: 'true',
    owners,
    description:
      'Serve `/v1/submissions`. Without authentication, a master on a non-loopback address does so only if this is set to true explicitly.',
  },
  'spark.master.rest.host': {
    type: host,
    owners,
    description: "The address that the REST port binds. Unset: the master's.",
  },
  'spark.master.rest.port': {
    type: port,
    default: '6066',
    owners,
    description:
      'The REST port. If it is busy and was not set, REST is served on the RPC port alone.',
  },
  'spark.master.rest.maxRequestBodySize': {
    type: size('b', { min: 1 }),
    default: '100m',
    owners,
    description: 'The largest REST request; a larger one gets status 413. So does any over 4 MiB.',
  },
  'spark.master.rest.allowedAppResourcePatterns': {
    type: wholeMatchers,
    default: '',
    owners,
    description: "If any are given, a REST submission's application file must match one whole.",
  },
  'spark.hearth.rest.openStatus': {
    type: boolean,
    default: 'false',
    owners,
    description:
      "Tell a driver's state, and nothing else, to a REST client that has no token, such as Airflow.",
  },
  'spark.hearth.rest.sharedVariables': {
    type: list,
    default: '',
    owners,
    description:
      "Variables of the master that a REST submission may read with `{{NAME}}` although they look secret. Never the cluster's own secret.",
  },
} as const satisfies SettingGroup;
