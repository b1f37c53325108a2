import { render, type VNode } from 'preact';
import { useLayoutEffect, useState } from 'preact/hooks';
import { LOGO_PATH } from '../../../common/web/logo.js';
import type { PageName } from '../page-data.js';
import { ApplicationPage } from './pages/application-page.js';
import { ApplicationsPage, DriversPage } from './pages/applications-page.js';
import { DriverPage } from './pages/driver-page.js';
import { EnvironmentPage } from './pages/environment-page.js';
import { HistoryPage } from './pages/history-page.js';
import { LogPage } from './pages/log-page.js';
import { OverviewPage } from './pages/overview-page.js';
import { QueuesPage } from './pages/queues-page.js';
import { UsagePage } from './pages/usage-page.js';
import { WorkerPage } from './pages/worker-page.js';
import { WorkersPage } from './pages/workers-page.js';
import { pageElement, session } from './session.js';

const SECTIONS = {
  Overview: './',
  Applications: 'applications/',
  Workers: 'workers/',
  Queues: 'queues/',
  History: 'history/',
  Environment: 'environment/',
};
const PAGES: Record<PageName, [page: () => VNode, section?: keyof typeof SECTIONS]> = {
  overview: [OverviewPage, 'Overview'],
  applications: [ApplicationsPage, 'Applications'],
  application: [ApplicationPage, 'Applications'],
  drivers: [DriversPage, 'Applications'],
  driver: [DriverPage, 'Applications'],
  workers: [WorkersPage, 'Workers'],
  worker: [WorkerPage, 'Workers'],
  queues: [QueuesPage, 'Queues'],
  history: [HistoryPage, 'History'],
  usage: [UsagePage, 'History'],
  environment: [EnvironmentPage, 'Environment'],
  log: [LogPage],
};
const THEME_KEY = 'hearth-theme';

function Frame(): VNode {
  const [Page, section] = PAGES[session.page];
  return (
    <>
      <header class="top">
        <button class="skip" onClick={() => document.querySelector('main')?.focus()}>
          Skip to content
        </button>
        <a class="brand" href="./">
          <svg viewBox="0 0 24 24" aria-hidden="true">
            <path fill="#e8590c" fill-rule="evenodd" d={LOGO_PATH} />
          </svg>
          Hearth
        </a>
        <nav class="tabs" aria-label="Pages">
          {Object.entries(SECTIONS)
            .filter(([label]) => session.seesAll || label !== 'Environment')
            .map(([label, href]) => (
              <a href={href} aria-current={label === section ? 'page' : undefined}>
                {label}
              </a>
            ))}
        </nav>
        <div class="row end">
          {session.user !== undefined && (
            <form class="row" method="post" action="sign-out">
              <span class="muted">{session.user}</span>
              <button>Sign out</button>
            </form>
          )}
          <ThemeButton />
        </div>
      </header>
      <main tabIndex={-1}>
        <Page />
      </main>
    </>
  );
}

/** The system's choice holds until this is pressed. */
function ThemeButton(): VNode {
  const [chosen, choose] = useState(localStorage.getItem(THEME_KEY));
  useLayoutEffect(() => {
    if (!chosen) return;
    document.documentElement.dataset['theme'] = chosen;
    localStorage.setItem(THEME_KEY, chosen);
  }, [chosen]);
  const dark = chosen ? chosen === 'dark' : matchMedia('(prefers-color-scheme: dark)').matches;
  const label = dark ? 'Light theme' : 'Dark theme';
  return (
    <button
      class="icon"
      title={label}
      aria-label={label}
      onClick={() => choose(dark ? 'light' : 'dark')}
    >
      <svg viewBox="0 0 16 16" aria-hidden="true">
        <circle cx="8" cy="8" r="6.5" fill="none" stroke="currentColor" stroke-width="1.5" />
        <path d="M8 1.5a6.5 6.5 0 0 1 0 13z" fill="currentColor" />
      </svg>
    </button>
  );
}

render(<Frame />, pageElement);
