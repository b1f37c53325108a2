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
  ['pg://db/x?password=a b|next', 'pg://db/x?password=*|next'],
  ['pg://db/x?ssl=true&password=a b\nc', 'pg://db/x?ssl=*'],
  ['pg://db/x?password= b', 'pg://db/x?password=*'],
  ['pg://db/x?password="a" b', 'pg://db/x?password=*'],
  ['-c|psql -U me password=a\\ b', '-c|psql -U me password=*'],
  ['pg://u:p w@db/x', 'pg://u:*@db/x'],
  ['--url=pg://u:p@ w@db/x', '--url=pg://u:*@db/x'],
  ['mssql://db:1433;password=p@ss w', 'mssql://db:1433;password=*'],
])('the command %s shows as %s', (command, shown) => {
  expect(starred(redactor.command(command.split('|')).join('|'))).toBe(shown);
});

test('in output, only the secret and named values are masked', () => {
  expect(starred(redactor.text('Unexpected token near s3same, access.key="a b" n=1'))).toBe(
    'Unexpected token near *, access.key=* n=1',
  );
});

test.each([
  ['No driver for pg://db/x?password=a b\nat main', 'No driver for pg://db/x?password=*\nat main'],
  ['No driver for pg://db/x?ssl=true&password=a b', 'No driver for pg://db/x?ssl=*'],
  ['No driver for pg://u:p w@db/x', 'No driver for pg://u:*@db/x'],
  ['password="a\\" b" n=1', 'password=* n=1'],
  ['password="a b', 'password=*'],
  ['class=Tokenizer is missing', 'class=* is missing'],
  ['spark://m:7077 refused me@corp', 'spark://m:7077 refused me@corp'],
  ['spark://[::1]:7077 refused me@corp', 'spark://[::1]:7077 refused me@corp'],
])('the output %j shows as %j', (text, shown) => {
  expect(starred(redactor.text(text))).toBe(shown);
});
