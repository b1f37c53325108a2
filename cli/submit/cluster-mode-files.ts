import { createHash } from 'node:crypto';
import { createReadStream, existsSync, statSync } from 'node:fs';
import { basename, delimiter, dirname, isAbsolute } from 'node:path';
import { globSync } from 'tinyglobby';
import { codeOf, UserError } from '../../common/errors.js';
import type { RpcConnection } from '../../common/rpc/client.js';
import {
  ArtifactServiceDefinition,
  type UploadRequest,
  type UploadResponse,
} from '../../proto/gen/hearth/v1/artifact.js';
import type { Artifact } from '../../proto/gen/hearth/v1/launch.js';

type Source = { path: string } | { content: Buffer };

interface ShippedFile {
  name: string;
  source: Source;
  executable: boolean;
  unpackInto: string;
  keepArchive?: boolean;
}

/** With `both`, the worker unpacks it for the driver, which hands the archive on to its executors. */
export type Unpacker = 'worker' | 'driver' | 'both';

const MESSAGE_BYTES = 256 * 1024;
const URL_SCHEME = /^[a-z][a-z0-9+.-]*:\//i;
/** The driver's logs lie in its working directory. */
const RESERVED_NAMES = ['stdout', 'stderr'];

export function isUrl(reference: string): boolean {
  return URL_SCHEME.test(reference);
}

/**
 * The files that only this client has. Each method takes a reference as the user wrote it, and
 * returns it as the driver will read it in its working directory.
 */
export class Shipment {
  private readonly files: ShippedFile[] = [];
  private readonly taken = new Map<string, string>(
    RESERVED_NAMES.map((name) => [name, "the driver's log"]),
  );

  constructor(private readonly note: (line: string) => void) {}

  addContent(name: string, content: Buffer): string {
    this.reserve(name, 'the job');
    this.files.push({ name, source: { content }, executable: false, unpackInto: '' });
    return name;
  }

  /** `path#name` renames the file. */
  addFile(reference: string): string {
    if (this.isRemote(reference)) return reference;
    const [path, name = basename(path)] = splitFragment(reference);
    this.addPath(path, name, '');
    return name;
  }

  /** As `addFile`, for references that may hold `*`. */
  addFiles(references: string[]): string[] {
    return references.flatMap(expandGlob).map((reference) => this.addFile(reference));
  }

  /** `path#name` names the folder, which is otherwise called as the archive is. */
  addArchive(reference: string, unpackedBy: Unpacker): string {
    if (this.isRemote(reference)) return reference;
    const [path, folder = basename(path)] = splitFragment(reference);
    const name = `archive-${this.files.length}-${basename(path).replace(/[^\w.-]/g, '_')}`;
    this.reserve(folder, path);
    const file = this.addPath(path, name, unpackedBy === 'driver' ? '' : folder);
    if (unpackedBy !== 'both') return `${name}#${folder}`;
    file.keepArchive = true;
    // SparkSubmit decodes the fragment, and then reads the result as a URI again.
    return `${name}#${encodeURIComponent(encodeURIComponent(folder))}`;
  }

  /** Whether the worker will unpack an archive into a folder of that name. */
  unpacksInto(folder: string): boolean {
    return this.files.some((file) => file.unpackInto === folder);
  }

  /** A program of the system is the worker's own; a script of the user's is sent. */
  addProgram(program: string): string {
    if (isUrl(program)) return workerPath(program);
    const onPath = (process.env.PATH ?? '').split(delimiter).includes(dirname(program));
    const installed = isAbsolute(program) && (onPath || /^\/(usr|s?bin)\//.test(program));
    const bareName =
      !program.includes('/') && !statSync(program, { throwIfNoEntry: false })?.isFile();
    if (installed || bareName || this.isRemote(program)) return program;
    this.addPath(program, basename(program), '').executable = true;
    return `./${basename(program)}`;
  }

  async upload(connection: RpcConnection): Promise<Artifact[]> {
    const service = connection.service(ArtifactServiceDefinition);
    const artifacts: Artifact[] = [];
    for (const { source, ...file } of this.files) {
      const messages = messagesOf(source, await measure(source));
      const stored = await service.upload(messages).catch((error: unknown) => {
        if (!(error instanceof UserError)) throw error;
        throw new UserError(
          `Cannot upload ${this.taken.get(file.name)}: ${error.message}`,
          error.kind,
        );
      });
      artifacts.push({ ...file, ...stored });
    }
    return artifacts;
  }

  private isRemote(reference: string): boolean {
    if (isUrl(reference)) return true;
    const [path] = splitFragment(reference);
    if (!isAbsolute(path) || existsSync(path)) return false;
    this.note(`${path} is not on this machine, so the worker must have it.`);
    return true;
  }

  private addPath(path: string, name: string, unpackInto: string): ShippedFile {
    const found = statSync(path, { throwIfNoEntry: false });
    if (!found)
      throw new UserError(
        `${path} does not exist. Check the path, or give a URL or an absolute path that the workers can read.`,
        'not-found',
      );
    if (!found.isFile())
      throw new UserError(`${path} is not a file. To send a folder, pack it and use --archives.`);
    const repeated = this.files.find((file) => file.name === name && this.taken.get(name) === path);
    if (repeated) return repeated;
    this.reserve(name, path);
    this.files.push({ name, source: { path }, executable: (found.mode & 0o100) !== 0, unpackInto });
    return this.files.at(-1)!;
  }

  private reserve(name: string, origin: string): void {
    if (/^\.{0,2}$|[/\0]/.test(name))
      throw new UserError(
        `"${name}" cannot be the name of ${origin}. Give a plain file name after the #.`,
      );
    const holder = this.taken.get(name);
    if (holder !== undefined)
      throw new UserError(
        `Both ${holder} and ${origin} would be "${name}" in the driver's folder. Rename one, as in ${origin}#other-name.`,
      );
    this.taken.set(name, origin);
  }
}

function splitFragment(reference: string): [path: string, name?: string] {
  const at = reference.lastIndexOf('#');
  return at < 0 || existsSync(reference)
    ? [reference]
    : [reference.slice(0, at), reference.slice(at + 1)];
}

function expandGlob(reference: string): string[] {
  if (isUrl(reference) || !reference.includes('*') || existsSync(reference)) return [reference];
  const matches = globSync(reference, { absolute: true }).sort();
  return matches.length > 0 ? matches : [reference];
}

function workerPath(url: string): string {
  const path = /^(?:local|file):\/*(\/.*)/i.exec(url)?.[1];
  if (path) return path;
  throw new UserError(
    `${url} is neither a .jar, .py or .R file nor a program. For a jar under another name, add --class.`,
  );
}

async function measure(source: Source): Promise<UploadResponse> {
  const hash = createHash('sha256');
  let sizeBytes = 0;
  for await (const piece of piecesOf(source)) {
    hash.update(piece);
    sizeBytes += piece.length;
  }
  return { digest: hash.digest('hex'), sizeBytes };
}

async function* messagesOf(source: Source, expected: UploadResponse): AsyncIterable<UploadRequest> {
  yield { data: Buffer.alloc(0), expected };
  for await (const data of piecesOf(source)) yield { data, expected: undefined };
}

async function* piecesOf(source: Source): AsyncIterable<Buffer> {
  if ('content' in source) {
    for (let at = 0; at < source.content.length; at += MESSAGE_BYTES)
      yield source.content.subarray(at, at + MESSAGE_BYTES);
    return;
  }
  try {
    yield* createReadStream(source.path, { highWaterMark: MESSAGE_BYTES });
  } catch (error) {
    throw new UserError(`${source.path} cannot be read (${codeOf(error)}). Check its permissions.`);
  }
}
