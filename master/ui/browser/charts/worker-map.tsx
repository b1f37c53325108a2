import type { ComponentChildren, VNode } from 'preact';
import { useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks';
import { stateLabel } from '../../../../common/web/state-tone.js';
import type { Health, MapCell, WorkerMap } from '../../page-data.js';
import { useAddress, ViewLink } from '../address.js';
import { useLive } from '../requests.js';
import { pageUrl, workerUrl } from '../session.js';
import { count, counted } from '../widgets.js';
import { gridFor, lookOf, SHADES, shapeOf } from './map-shapes.js';

/** Up to this many workers, each has room for its name. */
const MAX_NAMED = 12;

interface Measure {
  name: string;
  label: string;
  words: string;
  of: (cell: MapCell) => number | null;
}

const MEASURES: Measure[] = [
  { name: '', label: 'Cores', words: 'of cores held', of: (cell) => cell[4] },
  { name: 'memory', label: 'Memory', words: 'of memory held', of: (cell) => cell[5] },
  { name: 'cpu', label: 'CPU', words: 'of CPU busy', of: (cell) => cell[6] },
  { name: 'disk', label: 'Disk', words: 'of disk full', of: (cell) => cell[7] },
];

const TROUBLES: [Health, string][] = [
  ['closed', 'cordoned or draining'],
  ['unwell', 'unwell'],
  ['lost', 'lost'],
];

interface MapProps {
  cells: MapCell[];
  measure: Measure;
}

export function WorkerMapCard({ empty }: { empty: ComponentChildren }): VNode {
  const { data } = useLive<WorkerMap>('api/map');
  const chosen = useAddress().query.get('map');
  const measure = MEASURES.find(({ name }) => name === chosen) ?? MEASURES[0]!;
  const cells = data?.cells ?? [];
  const Picture = cells.length > MAX_NAMED ? Squares : NamedTiles;
  return (
    <section class="card map" aria-label="Map of workers">
      <header class="row">
        <h2>Workers</h2>
        {cells.length > 0 && (
          <nav class="chips end" aria-label="Shade by">
            {MEASURES.map((each) => (
              <ViewLink changes={{ map: each.name }} current={each === measure}>
                {each.label}
              </ViewLink>
            ))}
          </nav>
        )}
      </header>
      {cells.length > 0 ? (
        <>
          <Picture cells={cells} measure={measure} />
          <Legend cells={cells} measure={measure} omitted={data!.omitted} />
        </>
      ) : (
        <p class="empty">{data && empty}</p>
      )}
    </section>
  );
}

function describe(cell: MapCell, { of, words }: Measure): string {
  const [, , health, state] = cell;
  const use = of(cell) === null ? 'no figure reported' : `${of(cell)}% ${words}`;
  if (health === 'lost') return stateLabel(state);
  return health === 'healthy' ? use : `${stateLabel(state)}, ${use}`;
}

function Mark({ look }: { look: string }): VNode {
  return (
    <svg class="mark" viewBox="0 0 12 12" aria-hidden="true">
      <path class={look} d={shapeOf(look, 0, 0, 12)} />
    </svg>
  );
}

function NamedTiles({ cells, measure }: MapProps): VNode {
  return (
    <div class="hosts">
      {cells.map((cell) => (
        <a key={cell[0]} href={workerUrl(cell[0])} title={cell[0]}>
          <Mark look={lookOf(cell[2], measure.of(cell))} />
          <strong>{cell[1]}</strong>
          <small>{describe(cell, measure)}</small>
        </a>
      ))}
    </div>
  );
}

/** One path for each look, and one stop for the Tab key, however many workers there are. */
function Squares({ cells, measure }: MapProps): VNode {
  const box = useRef<HTMLDivElement>(null);
  const width = useWidth(box);
  const [chosenId, choose] = useState<string>();
  const { pitch, size, columns, rows } = gridFor(cells.length, width);
  const cornerOf = (index: number): [number, number] => [
    (index % columns) * pitch,
    Math.floor(index / columns) * pitch,
  ];
  const paths = useMemo(() => {
    const byLook = new Map<string, string>();
    cells.forEach((cell, index) => {
      const look = lookOf(cell[2], measure.of(cell));
      byLook.set(look, (byLook.get(look) ?? '') + shapeOf(look, ...cornerOf(index), size));
    });
    return [...byLook];
  }, [cells, measure, width]);
  const at = cells.findIndex(([id]) => id === chosenId);
  const chosen = cells[at];

  const under = (event: MouseEvent): string | undefined => {
    const { left, top } = box.current!.getBoundingClientRect();
    const column = Math.floor((event.clientX - left) / pitch);
    const row = Math.floor((event.clientY - top) / pitch);
    return column < columns ? cells[row * columns + column]?.[0] : undefined;
  };
  const clicked = (event: MouseEvent): void => {
    const id = under(event);
    choose(id);
    // A finger is too wide to aim, so a touch only names the worker, in a link below.
    if (id && (event as PointerEvent).pointerType !== 'touch') open(id);
  };
  const pressed = (event: KeyboardEvent): void => {
    if (event.altKey || event.ctrlKey || event.metaKey) return;
    if (event.key === 'Enter' && chosen) return open(chosen[0]);
    const to = moveBy(event.key, cells, Math.max(0, at), columns);
    if (to === undefined) return;
    event.preventDefault();
    if (cells[to]) choose(cells[to][0]);
  };
  const [x, y] = cornerOf(at);
  return (
    <>
      <div
        class="squares"
        ref={box}
        tabIndex={0}
        role="application"
        aria-label={`${counted(cells.length, 'worker')}. Arrow keys move, N goes to the next that is not healthy, and Enter opens one.`}
        onKeyDown={pressed}
        onFocus={() => chosen ?? choose(cells[0]![0])}
        onMouseMove={(event) => choose(under(event) ?? chosenId)}
        onClick={clicked}
      >
        {width > 0 && (
          <svg width={columns * pitch} height={rows * pitch} stroke-width={1 + size / 12}>
            {paths.map(([look, path]) => (
              <path key={look} class={look} d={path} />
            ))}
            {chosen && <rect x={x - 1} y={y - 1} width={size + 2} height={size + 2} />}
          </svg>
        )}
      </div>
      <p class="readout" role="status">
        {chosen ? (
          <>
            <a href={workerUrl(chosen[0])}>{chosen[1]}</a> · {describe(chosen, measure)}
          </>
        ) : (
          <span class="muted">One square for each worker, by host name</span>
        )}
        <span class="keys muted" aria-hidden="true">
          Arrows move · N: next not healthy · Enter opens
        </span>
      </p>
    </>
  );
}

function open(id: string): void {
  location.assign(new URL(workerUrl(id), document.baseURI));
}

/** Undefined for a key that the map does not use. */
function moveBy(key: string, cells: MapCell[], at: number, columns: number): number | undefined {
  if (key.toLowerCase() === 'n') {
    const troubled = cells.flatMap(([, , health], index) => (health === 'healthy' ? [] : index));
    return troubled.find((index) => index > at) ?? troubled[0] ?? at;
  }
  const moves: Record<string, number> = {
    ArrowLeft: at - 1,
    ArrowRight: at + 1,
    ArrowUp: at - columns,
    ArrowDown: at + columns,
    Home: 0,
    End: cells.length - 1,
  };
  return moves[key];
}

function useWidth(box: { current: HTMLElement | null }): number {
  const [width, setWidth] = useState(0);
  useLayoutEffect(() => {
    const measure = (): void => setWidth(box.current?.clientWidth ?? 0);
    const observer = new ResizeObserver(() => requestAnimationFrame(measure));
    observer.observe(box.current!);
    measure();
    return () => observer.disconnect();
  }, []);
  return width;
}

function Legend({ cells, measure, omitted }: MapProps & { omitted: number }): VNode {
  const countOf = (look: string): number =>
    cells.filter((cell) => lookOf(cell[2], measure.of(cell)) === look).length;
  return (
    <ul class="legend" aria-label="Legend">
      <li>
        0%
        {SHADES.map((look) => (
          <Mark look={look} />
        ))}
        100% {measure.words}
      </li>
      {countOf('unreported') > 0 && (
        <li>
          <Mark look="unreported" /> {count(countOf('unreported'))} without a figure
        </li>
      )}
      {TROUBLES.map(
        ([health, words]) =>
          countOf(health) > 0 && (
            <li>
              <Mark look={health} />
              <a href={pageUrl('workers/', { health })}>
                {count(countOf(health))} {words}
              </a>
            </li>
          ),
      )}
      {omitted > 0 && <li>{count(omitted)} more are not drawn</li>}
    </ul>
  );
}
