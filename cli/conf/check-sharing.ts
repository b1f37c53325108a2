import { twinKeys } from '../../common/config/catalogue.js';
import { readQueues } from '../../common/config/queues.js';
import type { Owner } from '../../common/config/setting.js';
import type { Settings } from '../../common/config/settings.js';
import { UserError } from '../../common/errors.js';
import { error, type Finding, warning } from './finding.js';

export function checkSharing(settings: Settings, owner: Owner): Finding[] {
  if (owner === 'sdk') return checkTwins(settings);
  return owner === 'master' ? checkQueues(settings) : [];
}

function checkQueues(settings: Settings): Finding[] {
  try {
    readQueues(settings);
    return [];
  } catch (failure) {
    if (!(failure instanceof UserError)) throw failure;
    const { message } = failure;
    const source = settings
      .entries()
      .find((entry) => message.startsWith(`${entry.source}: `))?.source;
    return [error(source, source ? message.slice(source.length + 2) : message)];
  }
}

/** Those for a cluster-mode driver reach the master with the submission, and Spark sends its own. */
function checkTwins(settings: Settings): Finding[] {
  return [...twinKeys].flatMap(([key, twinKey]) => {
    const entry = settings.entry(key);
    const needsTwin = /^spark\.hearth\.(?!driver\.)/.test(key);
    if (entry?.key !== key || settings.entry(twinKey) || !needsTwin) return [];
    return warning(
      entry.source,
      `A stock spark-submit in client mode does not send ${key} to the master. Write ${twinKey}, which serves every kind of application.`,
    );
  });
}
