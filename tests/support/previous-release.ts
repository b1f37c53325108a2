import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { packageRoot } from '../../common/package.js';

const COMMIT = 'd44b99e';
const CACHE = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'hearth-releases');

/** The folder of the last release, built from its commit with its own dependencies on first use. */
export function previousRelease(): string {
  const target = join(CACHE, COMMIT);
  if (existsSync(target)) return target;
  mkdirSync(CACHE, { recursive: true });
  const staging = mkdtempSync(`${target}.building-`);
  try {
    const archive = join(staging, 'source.tar');
    execFileSync('git', ['archive', '--output', archive, COMMIT], { cwd: packageRoot });
    execFileSync('tar', ['-xf', archive], { cwd: staging });
    // Its `prepare` script builds it.
    execFileSync('npm', ['ci', '--no-audit', '--no-fund'], { cwd: staging });
    renameSync(staging, target);
  } catch (error) {
    if (!existsSync(target)) throw error;
  } finally {
    rmSync(staging, { recursive: true, force: true });
  }
  return target;
}
