import type { VNode } from 'preact';
import type { EnvironmentData } from '../../page-data.js';
import { PropertyList } from '../lists/property-list.js';
import { useLive } from '../requests.js';
import { Facts, Loaded } from '../widgets.js';

const POLL_MS = 60_000;

export function EnvironmentPage(): VNode {
  return (
    <>
      <div class="row">
        <h1>The master's environment</h1>
        <a class="button end" href="logPage/?self">
          Its log
        </a>
      </div>
      <Loaded live={useLive<EnvironmentData>('api/environment', { intervalMs: POLL_MS })}>
        {({ runtime, settings, variables }) => (
          <>
            <Facts of={Object.fromEntries(runtime.map(({ key, value }) => [key, value]))} />
            <PropertyList title="Settings" rows={settings} empty="Every setting has its default." />
            <PropertyList
              title="Variables"
              rows={variables}
              empty={
                <>
                  Choose which to show with <code>spark.master.ui.visibleEnvVarPrefixes</code>
                </>
              }
            />
          </>
        )}
      </Loaded>
    </>
  );
}
