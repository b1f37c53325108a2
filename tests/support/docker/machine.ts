import { GenericContainer, Network, type StartedTestContainer } from 'testcontainers';
import { onTestFinished } from 'vitest';
import { GATED_JOB, GATES } from '../gated-job.js';
import { shell } from './engine.js';

/**
 * With cgroups of version 1, each controller is a mount of its own. And unless it is told not to, systemd would
 * also mount version 2, of which the engine has given the container no part of its own.
 */
const BOOT = `grep -E '^[^ ]+ /sys/fs/cgroup' /proc/mounts | cut -d ' ' -f 2 | xargs -n 1 mount -o remount,bind,rw
  mount -o remount,rw /sys/fs/cgroup
  exec /sbin/init systemd.unified_cgroup_hierarchy=0 systemd.legacy_systemd_cgroup_controller=1`;

/** A container that lasts for the current test. */
class Machine {
  constructor(
    readonly container: StartedTestContainer,
    private readonly user?: string,
  ) {}

  /** Runs Bash text that stops at its first failure. */
  attempt(text: string) {
    return this.container.exec(['bash', '-ec', text], { user: this.user });
  }

  async run(text: string): Promise<string> {
    const { exitCode, stdout, output } = await this.attempt(text);
    if (exitCode !== 0) throw new Error(`Exit code ${exitCode} from:\n${text}\n${output}`);
    return stdout.trim();
  }

  /** Resolves with the job's output. Its two tasks go to two executors of one core. */
  submitGatedJob(masterHost: string): Promise<string> {
    const flags = '--executor-cores 1 --executor-memory 256m --total-executor-cores 2';
    const output = this.run(
      `touch /tmp/exit; hearth submit --master spark://${masterHost}:7077 ${flags} /job.ts /tmp 2`,
    );
    // A test that fails earlier never awaits it.
    output.catch((error) => console.log(error.message));
    return output;
  }

  /** The executor pid of each task of the gated job that began here, once there are that many. */
  async heldTasks(count = 1): Promise<string[]> {
    const wait = `until [[ -f /tmp/tasks && $(wc -l </tmp/tasks) -ge ${count} ]]; do sleep 0.1; done`;
    return (await this.run(`timeout 90 bash -c '${wait}'; cut -d ' ' -f 3 /tmp/tasks`)).split('\n');
  }

  /** Lets the tasks on this machine finish. */
  async openGates(): Promise<void> {
    await this.run(`cd /tmp; touch ${GATES.join(' ')}`);
  }

  /** The command lines of a user's processes, zombies included. */
  async processesOf(user: string): Promise<string> {
    return (await this.attempt(`ps -u ${user} -o args=`)).stdout;
  }
}

/** Returns a function that starts a named machine on a network of this test's own. */
export async function testNetwork() {
  const network = await new Network().start();
  const started: StartedTestContainer[] = [];
  onTestFinished(async ({ task }) => {
    if (task.result?.state === 'fail') for (const container of started) await printLogs(container);
    await Promise.all(started.map((container) => container.stop({ timeout: 0 })));
    await network.stop();
  });
  return async (name: string, image: GenericContainer, user?: string) => {
    const container = await image
      .withNetwork(network)
      // Not an alias, with which testcontainers would attach a second network.
      .withHostname(name)
      .withCopyFilesToContainer([{ source: GATED_JOB, target: '/job.ts', mode: 0o644 }])
      .withStartupTimeout(120_000)
      .start();
    started.push(container);
    return new Machine(container, user);
  };
}

async function printLogs(container: StartedTestContainer): Promise<void> {
  const inside = 'journalctl --no-pager -n 60; tail -n 30 /home/*/hearth/logs/*.out';
  const text = `docker logs --tail 40 $ID; docker exec $ID sh -c '${inside}'`;
  console.log(await shell(`{ ${text}; } 2>&1 || true`, undefined, { ID: container.getId() }));
}

/** Boots systemd as process 1, in a cgroup tree of its own that it may write to. */
export class SystemdContainer extends GenericContainer {
  constructor(image: string) {
    super(image);
    Object.assign(this.hostConfig, { CgroupnsMode: 'private' });
    this.withAddedCapabilities('SYS_ADMIN')
      .withSecurityOpt('apparmor=unconfined')
      .withTmpFs({ '/run': 'rw', '/run/lock': 'rw' })
      .withEnvironment({ container: 'docker' })
      .withCommand(['sh', '-c', BOOT]);
  }
}
