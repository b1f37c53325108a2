import { readFile } from 'node:fs/promises';
import type { Reply, Request, Route } from '../../common/http/route.js';
import { entryPath } from '../../common/package.js';
import { html } from '../../common/web/html.js';
import { pageReply, rootOf } from '../../common/web/page.js';
import type { GatewayContext } from '../gateways/gateway-context.js';
import { drainRefusal } from './action-routes.js';
import type { PageName, Session } from './page-data.js';

const PAGES: Record<PageName, [path: string, title: string]> = {
  overview: ['/', 'Overview'],
  applications: ['/applications', 'Applications'],
  application: ['/app', 'Application'],
  drivers: ['/drivers', 'Drivers'],
  driver: ['/driver', 'Driver'],
  workers: ['/workers', 'Workers'],
  worker: ['/worker', 'Worker'],
  queues: ['/queues', 'Queues'],
  history: ['/history', 'History'],
  usage: ['/usage', 'Usage'],
  log: ['/logPage', 'Log'],
  environment: ['/environment', 'Environment'],
};

/** Each page is the same frame; its script fetches the data and draws it. */
export function pageRoutes(context: GatewayContext): Route[] {
  const { master } = context;
  const script = async (): Promise<Reply> => ({
    status: 200,
    headers: { 'content-type': 'text/javascript; charset=utf-8' },
    body: await readFile(entryPath('ui')),
  });
  return [
    ...Object.entries(PAGES).map(([page, [path]]): Route => ({
      method: 'GET',
      path,
      access: 'overview',
      handle: async (request) =>
        (page === 'log' && (await master.history?.leaderPage(master.info(), request))) ||
        frame(context, request, page as PageName),
    })),
    { method: 'GET', path: '/ui.js', access: 'overview', handle: script },
  ];
}

function frame(context: GatewayContext, request: Request, page: PageName): Reply {
  const { master, settings, security } = context;
  const session: Session = {
    page,
    title: settings.get('spark.master.ui.title') ?? master.info().url,
    masterUrl: master.info().url,
    hasQueues: settings.entries().some(({ key }) => key.startsWith('spark.hearth.queue.')),
    hasHistory: master.history !== undefined,
    user: request.caller.user,
    seesAll: security.mayRead(request.caller, undefined),
    isAdmin: isAdmin(context, request),
    showsButtons: settings.get('spark.ui.killEnabled'),
    drainRefusal: drainRefusal(context, request),
    reverseProxy: settings.get('spark.ui.reverseProxy'),
    historyServerUrl: settings.get('spark.master.ui.historyServerUrl'),
  };
  const body = html`<div id="page" data-session="${JSON.stringify(session)}"></div>
    <noscript
      ><p class="empty">
        This page needs JavaScript. The same facts are in <a href="json/">json/</a>.
      </p></noscript
    >
    <script type="module" src="ui.js"></script>`;
  return pageReply({
    title: `${PAGES[page][1]} · ${session.title}`,
    root: rootOf(request.path),
    body,
  });
}

/** Only decides which buttons are shown. Each route checks for itself. */
function isAdmin({ security }: GatewayContext, { caller }: Request): boolean {
  try {
    security.authorize(caller, 'admin');
    return true;
  } catch {
    return false;
  }
}
