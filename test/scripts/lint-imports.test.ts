import { ESLint } from 'eslint';
import ts from 'typescript-eslint';
import { expect, test } from 'vitest';
import { projectFile } from '../support/files.ts';

/** The project's own configuration, but for the rules that would need the whole program's types. */
const eslint = new ESLint({ cwd: projectFile('.'), overrideConfig: ts.configs.disableTypeChecked });

test.each([
  ['daemon/southbound/host.ts', '../linux/routes.ts', []],
  ['daemon/southbound/host.ts', '../northbound/events.ts', ['direction']],
  ['daemon/northbound/events.ts', '../manetctl/table.ts', ['direction']],
  ['protocols/olsr/engine.ts', '../pabr/wire.ts', ['direction']],
  ['protocols/engines.ts', '../daemon/base/log.ts', ['direction', 'no-circle']],
  ['protocols/core/reports.ts', './engine.ts', ['no-circle']],
  ['daemon/northbound/record/run.ts', '../control/server.ts', ['no-circle']],
])('%s importing types from %s breaks %j', { tags: 'slow' }, async (file, imported, rules) => {
  const code = `export type { Some } from '${imported}';\n`;
  const [{ messages }] = await eslint.lintText(code, { filePath: projectFile(file) });
  expect(messages.map(({ ruleId }) => ruleId)).toEqual(rules.map((rule) => `imports/${rule}`));
});
