import { join } from 'node:path';
import { packageRoot } from '../../common/package.js';

export const example = (name: string) => join(packageRoot, 'examples', `${name}.ts`);
export const testJob = (name: string) => join(packageRoot, 'tests/cluster/jobs', `${name}.ts`);
