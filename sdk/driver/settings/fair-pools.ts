import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { localPath } from '../../../common/config/local-path.js';
import { configurationDirectory } from '../../../common/config/paths.js';
import type { Settings } from '../../../common/config/settings.js';
import { readTextFile } from '../../../common/config/text-file.js';
import { integer, oneOf, type ValueType } from '../../../common/config/value-types.js';
import { messageOf, UserError } from '../../../common/errors.js';
import type { PoolConfig } from '../core/config.js';

type Element = Record<string, unknown>;

const KEY = 'spark.scheduler.allocation.file';
const FIELDS = ['@_name', 'schedulingmode', 'weight', 'minshare'];

/** The pools of a fairscheduler.xml, by name. */
export async function readFairPools(settings: Settings): Promise<Map<string, PoolConfig>> {
  if (settings.get('spark.scheduler.mode') !== 'FAIR') return new Map();
  const given = settings.get(KEY);
  const path = given ? localPath(given, KEY) : join(configurationDirectory(), 'fairscheduler.xml');
  if (!given && !existsSync(path)) return new Map();
  const pools = await poolElements(readTextFile(path), path);
  return new Map(pools.map((pool) => readPool(pool, path)));
}

async function poolElements(text: string, path: string): Promise<Element[]> {
  const { XMLParser } = await import('fast-xml-parser');
  const parser = new XMLParser({
    ignoreAttributes: false,
    parseTagValue: false,
    transformTagName: (name) => name.toLowerCase(),
    isArray: (name) => name === 'pool',
  });
  let document: { allocations?: { pool?: Element[] } };
  try {
    document = parser.parse(text.trimStart(), true) as typeof document;
  } catch (error) {
    throw new UserError(`${path} is not well-formed XML: ${messageOf(error)}`);
  }
  if (document.allocations !== undefined) return document.allocations.pool ?? [];
  throw new UserError(`${path} has no <allocations> element around its pools.`);
}

function readPool(pool: Element, path: string): [string, PoolConfig] {
  const name = pool['@_name'];
  if (typeof name !== 'string') throw new UserError(`${path}: a pool has no name="..." attribute.`);
  const unknown = Object.keys(pool).find((field) => !FIELDS.includes(field));
  if (unknown) {
    throw new UserError(
      `${path}: pool "${name}" has "${unknown}", but may hold only schedulingMode, weight and minShare.`,
    );
  }
  const read = <T>(field: string, type: ValueType<T>, otherwise: T): T => {
    const text = pool[field.toLowerCase()];
    if (text === undefined || text === '') return otherwise;
    const value = typeof text === 'string' ? type.parse(text) : undefined;
    if (value !== undefined) return value;
    throw new UserError(
      `${path}: ${field} of pool "${name}" is ${JSON.stringify(text)}, but must be ${type.expects}.`,
    );
  };
  const mode = read('schedulingMode', oneOf('FIFO', 'FAIR'), 'FIFO');
  const weight = read('weight', integer({ min: 1 }), 1);
  return [name, { mode, weight, minShare: read('minShare', integer({ min: 0 }), 0) }];
}
