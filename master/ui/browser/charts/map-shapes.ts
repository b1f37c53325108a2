// Where the map's squares go and how each is drawn. Shape tells the health, and shade the use.
import type { Health } from '../../page-data.js';

const WANTED_HEIGHT = 210;
const MIN_PITCH = 6;
const MAX_PITCH = 36;

export interface Grid {
  /** From one square to the next, in pixels. */
  pitch: number;
  size: number;
  columns: number;
  rows: number;
}

/** The largest squares that fit the usual height. Thousands of workers make the map taller. */
export function gridFor(cells: number, width: number): Grid {
  const columnsAt = (pitch: number): number => Math.max(1, Math.floor(width / pitch));
  const rowsAt = (pitch: number): number => Math.ceil(cells / columnsAt(pitch));
  const height = Math.min(WANTED_HEIGHT, width / 2.2);
  let pitch = MAX_PITCH;
  while (pitch > MIN_PITCH && rowsAt(pitch) * pitch > height) pitch--;
  const size = pitch - Math.ceil(pitch / 9);
  return { pitch, size, columns: columnsAt(pitch), rows: rowsAt(pitch) };
}

export const SHADES = ['use-0', 'use-1', 'use-2', 'use-3', 'use-4'];

/** The CSS class of a square. */
export function lookOf(health: Health, percent: number | null): string {
  if (health !== 'healthy') return health;
  if (percent === null) return 'unreported';
  return SHADES[percent === 0 ? 0 : percent < 33 ? 1 : percent < 66 ? 2 : percent < 90 ? 3 : 4]!;
}

export function shapeOf(look: string, x: number, y: number, size: number): string {
  const inset = size / 7;
  const inner = size - 2 * inset;
  const radius = inner / 2;
  switch (look) {
    case 'lost':
      return `M${x + inset} ${y + inset}l${inner} ${inner}m0 ${-inner}l${-inner} ${inner}`;
    case 'unwell':
      return `M${x} ${y + size}h${size}l${-size / 2} ${-size}z`;
    case 'closed':
      return `M${x + inset} ${y + size / 2}a${radius} ${radius} 0 0 0 ${inner} 0a${radius} ${radius} 0 0 0 ${-inner} 0`;
    case 'unreported':
      return `M${x + inset} ${y + size / 2}h${inner}`;
    default:
      return `M${x} ${y}h${size}v${size}h${-size}z`;
  }
}
