import type { Request } from '../../master/core/events.js';
import { DriverDescription } from '../../proto/gen/hearth/v1/cluster.js';
import type { FromMaster } from './master-host.js';
import { Host } from './network.js';
import type { Surroundings } from './surroundings.js';

export interface Submission {
  id: string;
  supervise: boolean;
  killed: boolean;
}

const PATIENCE_MS = 2000;

/** Somebody who submits, kills and drains, and asks any master again until one answers. */
export class Operator extends Host {
  readonly submissions: Submission[] = [];
  unanswered = 0;
  submitted = 0;

  constructor(private readonly world: Surroundings) {
    super('operator', world.time);
  }

  submit(supervise: boolean, queue: string): void {
    const token = `submission-${this.submitted++}`;
    const driver = DriverDescription.create({
      name: token,
      supervise,
      launch: {},
      scheduling: { queue },
      resources: { cores: 1, memoryMib: 1024 },
    });
    this.ask({ kind: 'submit-driver', driver, token }, (id) => {
      this.world.safety.acknowledged(token, id as string);
      this.submissions.push({ id: id as string, supervise, killed: false });
    });
  }

  kill(submission: Submission): void {
    submission.killed = true;
    this.ask({ kind: 'kill', id: submission.id });
  }

  ask(request: Request, answered: (value: unknown) => void = () => {}): void {
    const end = this.world.network.connect(this, this.time.pick(this.world.masters));
    let settled = false;
    this.unanswered += 1;
    if (end) {
      end.onMessage = (answer: FromMaster<'reply' | 'refuse'>) => {
        this.time.print?.(this.name, `has an answer to ${request.kind}`, answer);
        settled = true;
        end.close();
        if (answer.kind === 'reply') answered(answer.value);
      };
      end.send({ kind: 'request', request });
    }
    this.after(this.time.between(100, PATIENCE_MS), () => {
      this.unanswered -= 1;
      end?.close('abruptly');
      if (!settled) this.ask(request, answered);
    });
  }

  protected started(): void {}
}
