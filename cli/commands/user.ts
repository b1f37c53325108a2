import { Argument } from 'commander';
import { UserError } from '../../common/errors.js';
import type { ServiceClient } from '../../common/rpc/client.js';
import { type UserInfo, UserServiceDefinition } from '../../proto/gen/hearth/v1/user.js';
import { connectToLeader } from '../cluster-client.js';
import { clusterCommand, clusterSettings } from '../cluster-command.js';
import { parseOptions } from '../options.js';
import { table } from '../terminal-text.js';

interface Options {
  account?: string;
  gateway?: boolean;
  json?: boolean;
}

interface Action {
  flags: (keyof Options)[];
  /** Returns what to print. */
  run(users: ServiceClient<UserServiceDefinition>, name: string, options: Options): Promise<string>;
}

const ACTIONS: Record<string, Action> = {
  add: {
    flags: ['account', 'gateway'],
    run: async (users, name, { account = '', gateway = false }) =>
      (await users.addUser({ name, account, gateway })).secret,
  },
  list: {
    flags: ['json'],
    run: async (users, _, { json }) => describe((await users.listUsers({})).users, json),
  },
  set: {
    flags: ['account', 'gateway'],
    run: async (users, name, { account, gateway }) =>
      describe([await users.updateUser({ name, account, gateway })]),
  },
  rotate: { flags: [], run: async (users, name) => (await users.rotateUser({ name })).secret },
  remove: {
    flags: [],
    async run(users, name) {
      const { killedIds } = await users.removeUser({ name });
      return [`Removed ${name}.`, ...killedIds.map((id) => `Killed ${id}.`)].join('\n');
    },
  },
};

const HELP = `
Actions:
  add NAME      print the new user's secret, which is their spark.authenticate.secret
  list          show all users
  set NAME      change --account or --gateway, for work that is submitted afterwards
  rotate NAME   print a new secret; running work goes on with the old one
  remove NAME   refuse the user's secret and tokens, and kill their work`;

export async function run(words: string[]): Promise<number> {
  const command = clusterCommand('user', 'Give users secrets of their own. For admins.')
    .addArgument(new Argument('<action>').choices(Object.keys(ACTIONS)))
    .argument('[name]')
    .option('--account <name>', "the host account for their work (default, or '': their name)")
    .option('--gateway', 'let it submit work under other names')
    .option('--no-gateway', 'take that right away')
    .option('--json', 'print the list as JSON')
    .addHelpText('after', HELP);
  const options = parseOptions<Options>(command, words);
  const [verb = '', name] = command.args;
  checkUsage(verb, name, options);
  const users = (await connectToLeader(clusterSettings(command))).service(UserServiceDefinition);
  const account = options.account?.trim();
  console.log(await ACTIONS[verb]!.run(users, name?.trim() ?? '', { ...options, account }));
  return 0;
}

function checkUsage(verb: string, name: string | undefined, options: Options): void {
  const given = (['account', 'gateway', 'json'] as const).filter((flag) => flag in options);
  const misplaced = given.find((flag) => !ACTIONS[verb]!.flags.includes(flag));
  if (misplaced) throw new UserError(`\`hearth user ${verb}\` takes no --${misplaced}.`);
  if (verb === 'list' && name !== undefined)
    throw new UserError('`hearth user list` takes no name.');
  if (verb !== 'list' && name === undefined)
    throw new UserError(`Name the user: \`hearth user ${verb} NAME\`.`);
  if (verb === 'set' && given.length === 0)
    throw new UserError('Say what to change: --account, --gateway or --no-gateway.');
}

function describe(users: UserInfo[], json = false): string {
  const shown = users.map(({ name, account, gateway, secretIssuedAtMs }) => ({
    name,
    account: account || name,
    gateway,
    secretIssued: new Date(secretIssuedAtMs).toISOString().replace(/\.\d+/, ''),
  }));
  if (json) return JSON.stringify(shown, undefined, 2);
  if (users.length === 0) return 'This cluster has no users. `hearth user add NAME` adds one.';
  return table(
    ['USER', 'ACCOUNT', 'GATEWAY', 'SECRET ISSUED'],
    shown.map((user) => [user.name, user.account, user.gateway ? 'yes' : 'no', user.secretIssued]),
  );
}
