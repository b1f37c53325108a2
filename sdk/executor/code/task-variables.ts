import { captureCalls, positionOfCall } from '../../capture/stack-traces.js';
import type { DriverFacts } from '../../plan/stage-spec.js';

/** Gives a thread's `process` the variables and arguments that the driver had. */
export class TaskVariables {
  private readonly real = process.env;
  private readonly own = { ...process.env };
  private applied?: DriverFacts;

  constructor(refuse: (message: string) => never) {
    process.env = new Proxy(this.real, {
      get: (target, name: string) => {
        const value = target[name];
        if (value !== undefined || !this.applied?.withheld.includes(name)) return value;
        // Packages and Node itself look for many variables, and do without them.
        const caller = captureCalls(1).map(positionOfCall).at(0);
        if (!caller || caller.file.includes('/node_modules/')) return undefined;
        return refuse(
          `A task read the variable ${name}, which the driver has, but did not send because the job never spells out its name. Read it outside the task's function, or set spark.executorEnv.${name}.`,
        );
      },
      set: (target, name, value) => Reflect.set(target, name, value),
    });
  }

  apply(facts: DriverFacts): void {
    if (facts === this.applied) return;
    const { real, own } = this;
    for (const name in { ...this.applied?.fallbacks, ...this.applied?.variables }) {
      if (name in facts.variables) continue;
      if (name in own) real[name] = own[name];
      else delete real[name];
    }
    for (const name in facts.fallbacks) real[name] = own[name] ?? facts.fallbacks[name];
    Object.assign(real, facts.variables);
    process.argv = [...facts.argv];
    this.applied = facts;
  }
}
