import { formatBytes, formatMib, plural, stateName } from '../../common/format.js';
import { hostShares } from '../../common/host-use.js';
import type { Reply, Request } from '../../common/http/route.js';
import { type Html, html } from '../../common/web/html.js';
import { logLink, webUrlOrNone } from '../../common/web/links.js';
import { type OpenLog, searchOpenLog } from '../../common/web/log-routes.js';
import type { LogMatch } from '../../common/web/log-search.js';
import { BRAND, pageReply, rootOf } from '../../common/web/page.js';
import { stateLabel, toneOf } from '../../common/web/state-tone.js';
import type { ChildView, WorkerSnapshot } from '../worker-view.js';

/** How much is shown before a match. */
const LEAD_BYTES = 400;

export function workerPage({
  description,
  master,
  masterUrls,
  draining,
  cordoned,
  host,
  used,
  live,
  finished,
}: WorkerSnapshot): Reply {
  const { cores, memoryMib } = description.capacity!;
  const open = cordoned ? 'CORDONED' : 'ALIVE';
  const state = !master ? 'DISCONNECTED' : draining ? 'DECOMMISSIONED' : open;
  const use = hostShares(host);
  const hostTile = (label: string, share: number | undefined, note: string): Html | string =>
    share === undefined ? '' : tile(label, `${Math.round(100 * share)}%`, note);
  const content = html`<div class="row">
      <h1>${description.id}</h1>
      ${pill(state)}
    </div>
    ${
      master
        ? html`<p class="muted">
            Follows <a href="${webUrlOrNone(master.webUiUrl) ?? './'}">${master.url}</a>
          </p>`
        : html`<p class="notice warn">
            No master answers at ${masterUrls.join(', ')}. This worker keeps trying, and what runs
            here goes on.
          </p>`
    }
    <div class="tiles">
      ${tile('Cores held', used.cores, `of ${cores}`)}
      ${tile('Memory held', formatMib(used.memoryMib), `of ${formatMib(memoryMib)}`)}
      ${hostTile("Host's CPU", use.cpu, 'busy')} ${hostTile("Host's memory", use.memory, 'used')}
      ${hostTile('Fullest disk', use.disk, 'full')}
      ${tile('Spark', description.installations.map(({ version }) => version).join(', ') || 'none', `Hearth ${description.hearthVersion}`)}
    </div>
    ${childTable('Running', live, 'Nothing runs here now.')}
    ${childTable('Finished', finished.toReversed(), 'Nothing has finished here yet.')}`;
  return page(description.id, '/', content);
}

export async function logPage(log: OpenLog, { path, query }: Request): Promise<Reply> {
  const urlWith: UrlWith = (changes) => {
    const moved = new URLSearchParams(query);
    for (const [name, value] of Object.entries(changes)) {
      if (value === undefined) moved.delete(name);
      else moved.set(name, String(value));
    }
    return `logPage/?${moved.toString()}`;
  };
  const text = query.get('q') ?? '';
  const naming = [...query].filter(([name]) => name !== 'q' && name !== 'offset');
  const tools = html`<form class="tools" role="search" action="logPage/">
    ${naming.map(([name, value]) => html`<input type="hidden" name="${name}" value="${value}" />`)}
    <input
      type="search"
      name="q"
      value="${text}"
      maxlength="100"
      placeholder="Search the whole log"
      aria-label="Search the whole log"
    />
    <button>Search</button>
    <a class="button" href="log/download?${new URLSearchParams(naming).toString()}">Download</a>
  </form>`;
  const content = html`<h1>${log.label}</h1>
    <section class="card">
      ${await (text ? logMatches(log, text, tools, urlWith) : logPart(log, tools, urlWith))}
    </section>`;
  return page(log.label, path, content);
}

type UrlWith = (changes: { q?: undefined; offset: number | undefined }) => string;

async function logPart({ read, wanted }: OpenLog, tools: Html, urlWith: UrlWith): Promise<Html> {
  const { data, offset, totalBytes } = await read();
  const end = offset + data.length;
  const link = (label: string, at: number | undefined): Html =>
    html`<a class="button" href="${urlWith({ offset: at })}">${label}</a>`;
  return html`<header class="row">
      ${tools}
      <nav class="row end">
        <span class="muted">Bytes ${offset} to ${end} of ${totalBytes}</span>
        ${offset > 0 ? link('Earlier', Math.max(0, offset - wanted.maxBytes)) : ''}
        ${end < totalBytes ? link('Later', end) : ''} ${link('Latest', undefined)}
      </nav>
    </header>
    <pre class="log" tabindex="0">${data.toString()}</pre>`;
}

async function logMatches(
  log: OpenLog,
  text: string,
  tools: Html,
  urlWith: UrlWith,
): Promise<Html> {
  const { matches, fromOffset, nextOffset, totalBytes } = await searchOpenLog(
    log,
    text,
    log.wanted.offset,
  );
  const line = ({ offset, before, text, after }: LogMatch): Html => {
    const href = urlWith({ q: undefined, offset: Math.max(0, offset - LEAD_BYTES) });
    return html`<li><a href="${href}">${before}<mark>${text}</mark>${after}</a></li>`;
  };
  return html`<header class="row">${tools}</header>
    <section class="matches" aria-label="Matches">
      <p class="row">
        ${plural(matches.length, 'matching line')} in bytes ${fromOffset} to
        ${nextOffset ?? totalBytes} of ${totalBytes}
        ${nextOffset === undefined ? '' : html`<a href="${urlWith({ offset: nextOffset })}">Search on</a>`}
      </p>
      <ol>
        ${matches.map(line)}
      </ol>
    </section>`;
}

function page(title: string, path: string, content: Html): Reply {
  const body = html`<header class="top">
      <a class="brand" href="./">${BRAND}</a><span class="muted">Worker</span>
    </header>
    <main>${content}</main>`;
  return pageReply({ title, root: rootOf(path), body });
}

function pill(state: string): Html {
  return html`<span class="pill ${toneOf(state)}">${stateLabel(state)}</span>`;
}

function tile(label: string, value: string | number, note: string): Html {
  return html`<div class="card tile">
    <span class="muted">${label}</span><strong>${value}</strong><span class="muted">${note}</span>
  </div>`;
}

function childTable(title: string, children: ChildView[], empty: string): Html {
  const headings = ['Name', 'State', 'Cores', 'Memory', 'Exit code', 'Logs'];
  const table = html`<div class="scroll">
    <table>
      <thead>
        <tr>
          ${headings.map((heading) => html`<th scope="col">${heading}</th>`)}
        </tr>
      </thead>
      <tbody>
        ${children.map(childRow)}
      </tbody>
    </table>
  </div>`;
  return html`<section class="card">
    <header><h2>${title}</h2></header>
    ${children.length > 0 ? table : html`<p class="empty">${empty}</p>`}
  </section>`;
}

function childRow({ spec, report, usage }: ChildView): Html {
  const { ownerId, executorId } = spec.id!;
  const granted = formatMib(spec.resources?.memoryMib ?? 0);
  const problem = report.problem?.message;
  return html`<tr class="${problem ? 'noted' : ''}">
      <td class="name">
        ${spec.name}
        <small>${ownerId}${executorId === undefined ? '' : ` · executor ${executorId}`}</small>
      </td>
      <td class="state">${pill(stateName(report.state))}</td>
      <td data-label="Cores">${spec.resources?.cores ?? 0}</td>
      <td data-label="Memory">
        ${usage ? `${formatBytes(usage.residentBytes)} of ${granted}` : granted}
      </td>
      <td data-label="Exit code">${report.exitCode ?? ''}</td>
      <td data-label="Logs">
        <a href="${logLink(spec.id!, 'stdout')}">stdout</a> ·
        <a href="${logLink(spec.id!, 'stderr')}">stderr</a>
      </td>
    </tr>
    ${
      problem
        ? html`<tr class="note bad">
            <td colspan="6"><p>${problem}</p></td>
          </tr>`
        : ''
    }`;
}
