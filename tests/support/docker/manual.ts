import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { packageRoot } from '../../../common/package.js';
import { BASE_IMAGE, shell } from './engine.js';

export const HOST_IMAGE = 'hearth-test-host';

/** The commands under one heading of a page in docs/. */
export function commandsIn(page: string, heading: string): string {
  const text = readFileSync(join(packageRoot, 'docs', page), 'utf8');
  const section = text.split(/^## /m).find((each) => each.startsWith(`${heading}\n`));
  const commands = /^```sh\n(.*?)^```/ms.exec(section ?? '')?.[1];
  if (!commands) throw new Error(`docs/${page} has no commands under "${heading}"`);
  return commands;
}

/** `npm pack`, but from a copy without scripts, as a rebuild would take dist/ from other tests. */
export async function packInto(folder: string): Promise<void> {
  const { scripts, ...manifest } = JSON.parse(
    readFileSync(join(packageRoot, 'package.json'), 'utf8'),
  );
  const copy = join(folder, 'package');
  for (const name of manifest.files)
    cpSync(join(packageRoot, name), join(copy, name), { recursive: true });
  writeFileSync(join(copy, 'package.json'), JSON.stringify(manifest));
  await shell('npm pack --silent ./package', folder);
}

/** Builds the image `hearth` as the manual says, and HOST_IMAGE from the same package. */
export async function buildImages(folder: string): Promise<void> {
  await packInto(folder);
  await shell(commandsIn('deploy-docker.md', 'Build'), folder, {
    BASE_IMAGE,
    npm_config_prefer_offline: 'true',
    npm_config_audit: 'false',
  });
  const file = join(import.meta.dirname, 'Dockerfile.host');
  await shell(`docker build --tag ${HOST_IMAGE} --file "$FILE" image`, folder, { FILE: file });
}
