import type { ComponentChildren, VNode } from 'preact';
import { useState } from 'preact/hooks';
import { stateName } from '../../../common/format.js';
import { logLink } from '../../../common/web/links.js';
import { stateLabel, toneOf } from '../../../common/web/state-tone.js';
import type { WaitReason } from '../../../proto/gen/hearth/v1/application.js';
import type { ChildId } from '../../../proto/gen/hearth/v1/child.js';
import type { Live, Timed } from './requests.js';

const SHORT_TEXT_LENGTH = 220;

export function Pill({ state }: { state: string }): VNode {
  return <span class={`pill ${toneOf(stateName(state))}`}>{stateLabel(stateName(state))}</span>;
}

interface TileProps {
  label: string;
  value: string | number;
  note: string;
  href?: string;
  share?: { used: number; total: number; look?: string };
}

export function Tile({ label, value, note, href, share }: TileProps): VNode {
  const content = (
    <>
      <span class="muted">{label}</span>
      <strong>{typeof value === 'number' ? count(value) : value}</strong>
      <span class="muted">{note}</span>
      {share && <Bar {...share} />}
    </>
  );
  return href ? (
    <a class="card tile" href={href}>
      {content}
    </a>
  ) : (
    <div class="card tile">{content}</div>
  );
}

interface BarProps {
  used: number;
  total: number;
  look?: string;
}

function Bar({ used, total, look = 'cool' }: BarProps): VNode {
  return (
    <span class={`meter ${look}`}>
      <span style={{ width: `${total > 0 ? Math.min(100, (100 * used) / total) : 0}%` }} />
    </span>
  );
}

export function Meter({ text, ...bar }: BarProps & { text: string }): VNode {
  return (
    <span class="metered">
      {text}
      <Bar {...bar} />
    </span>
  );
}

interface ReasonProps {
  reason: Omit<WaitReason, 'code'>;
  tone: string;
  children: ComponentChildren;
}

export function Reason({ reason, tone, children }: ReasonProps): VNode {
  return (
    <div class={`notice ${tone}`}>
      <strong>{children}</strong>
      <p>{reason.summary}</p>
      <Bullets lines={reason.details} />
    </div>
  );
}

export function Bullets({ lines }: { lines: string[] }): VNode | null {
  return lines.length === 0 ? null : (
    <ul class="bullets">
      {lines.map((line) => (
        <li>{line}</li>
      ))}
    </ul>
  );
}

/** A reason may end in a stack trace, so a row shows its start until more is asked for. */
export function Shortened({ text }: { text: string }): VNode {
  const [isWhole, setWhole] = useState(false);
  if (text.length <= SHORT_TEXT_LENGTH + 40) return <>{text}</>;
  return (
    <>
      <span class={isWhole ? 'verbatim' : undefined}>
        {isWhole ? text : `${text.slice(0, SHORT_TEXT_LENGTH).replace(/\s+\S{0,20}$/, '')}…`}
      </span>{' '}
      <button class="link" aria-expanded={isWhole} onClick={() => setWhole(!isWhole)}>
        {isWhole ? 'Less' : 'More'}
      </button>
    </>
  );
}

/** Pairs without a value are left out. */
export function Facts({ of }: { of: Record<string, ComponentChildren> }): VNode {
  return (
    <dl class="facts">
      {Object.entries(of).map(
        ([name, value]) =>
          !!value && (
            <div>
              <dt>{name}</dt>
              <dd>{value}</dd>
            </div>
          ),
      )}
    </dl>
  );
}

export function LogLinks({ child }: { child: ChildId }): VNode {
  return (
    <span>
      <a href={logLink(child, 'stdout')}>stdout</a> · <a href={logLink(child, 'stderr')}>stderr</a>
    </span>
  );
}

interface TabsProps {
  label: string;
  /** Addresses by name. */
  links: Record<string, string>;
  current: string;
}

export function Tabs({ label, links, current }: TabsProps): VNode {
  return (
    <nav class="tabs" aria-label={label}>
      {Object.entries(links).map(([name, href]) => (
        <a href={href} aria-current={name === current ? 'page' : undefined}>
          {name}
        </a>
      ))}
    </nav>
  );
}

export function Problem({ text }: { text: string | undefined }): VNode | null {
  return text ? (
    <p class="notice bad" role="alert">
      {text}
    </p>
  ) : null;
}

export function Refused({ what, why }: { what: string; why: string }): VNode {
  return (
    <div class="notice plain" role="alert">
      <strong>You may not see {what}</strong>
      <p>{why.trim()}</p>
    </div>
  );
}

/** Draws the data once there is some, under the error if the latest request failed. */
export function Loaded<T>({
  live,
  children,
}: {
  live: Live<T>;
  children: (data: Timed<T>) => VNode;
}): VNode {
  if (live.isRefused) return <Refused what="this page" why={live.error!} />;
  return (
    <>
      <Problem text={live.error} />
      {live.data ? children(live.data) : !live.error && <p class="empty loading">Loading…</p>}
    </>
  );
}

export function count(value: number): string {
  return value.toLocaleString('en');
}

/** `counted(1200, 'core')` is "1,200 cores". */
export function counted(value: number, noun: string): string {
  return `${count(value)} ${noun}${value === 1 ? '' : 's'}`;
}

export function clockTime(timeMs: number): string {
  const [date, today] = [new Date(timeMs), new Date()];
  const time = date.toTimeString().slice(0, 8);
  if (date.toDateString() === today.toDateString()) return time;
  const day = date.toDateString().slice(4, date.getFullYear() === today.getFullYear() ? 10 : 15);
  return `${day} ${time.slice(0, 5)}`;
}
