import { describe, expect, it } from 'vitest';
import { Settings } from '../../../common/config/settings.js';
import { StageProgress } from '../../../proto/gen/hearth/v1/application.js';
import { Terminal } from './terminal.js';

describe('the terminal', () => {
  const stage = StageProgress.create({
    stageId: 2,
    name: 'map at job.ts:4',
    totalTasks: 10,
    succeededTasks: 5,
    runningTasks: 2,
  });

  function open(isTTY: boolean, properties = {}) {
    const written: string[] = [];
    const output = { isTTY, columns: 49, write: (text: string) => written.push(text) };
    return { written, terminal: new Terminal(Settings.of(properties), output) };
  }

  it('draws a bar that fits for a stage that lasts, and erases it before a message', () => {
    const { terminal, written } = open(true);
    terminal.showProgress(() => [stage], 299);
    terminal.showProgress(() => [stage], 300);
    terminal.warn('\x1b[31mred');
    expect(written).toEqual([
      '\r\x1b[KStage 2 [======      ] 5/10, 2 running  map at j\r',
      '\r\x1b[K',
      'hearth: red\n',
    ]);
  });

  it('draws none in a pipe, or when told not to', () => {
    for (const { terminal, written } of [
      open(false),
      open(true, { 'spark.ui.showConsoleProgress': false }),
    ]) {
      terminal.showProgress(() => [stage], 9000);
      expect(written).toEqual([]);
    }
  });

  it('limits warnings', () => {
    const { terminal, written } = open(false);
    for (let count = 0; count < 100; count++) terminal.warn('again');
    expect(written).toHaveLength(31);
  });
});
