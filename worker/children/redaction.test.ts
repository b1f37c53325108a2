import { expect, test } from 'vitest';
import { REDACTED } from '../../common/config/redaction.js';
import { Settings } from '../../common/config/settings.js';
import { createChildRedactor } from './redaction.js';

const redactor = createChildRedactor(new Settings(), 's3same');
const starred = (text: string) => text.replaceAll(REDACTED, '*');

test.each([
  ['-Ddb.password=a b|-Dx=1|s3same', '-Ddb.password=*|-Dx=1|*'],
  ['--api-token|abc|next', '--api-token|*|next'],
  ['--api-token|YWJj==', '--api-token|*'],
  ['--db.password|abc', '--db.password|*'],
  ['pg://u:pw@db/x', 'pg://u:*@db/x'],
  ['pg://u:pw@db/x?ssl=true', 'pg://u:*@db/x?ssl=true'],
  ['pg://u:p=w@db/x', 'pg://u:*@db/x'],
  ['--url=pg://u:pw@db/x', '--url=pg://u:*@db/x'],
  ['-c|psql -U me password=abc', '-c|psql -U me password=*'],
])('the command %s shows as %s', (command, shown) => {
  expect(starred(redactor.command(command.split('|')).join('|'))).toBe(shown);
});

test('in output, only the secret and named values are masked', () => {
  expect(starred(redactor.text('Unexpected token near s3same, access.key="a b" n=1'))).toBe(
    'Unexpected token near *, access.key=* n=1',
  );
});
