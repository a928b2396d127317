/** A program that was written against a release finds all that it did. */
import { describe, expect, test } from 'vitest';
import { MANETCTL, MANETD } from '../../scripts/lab/node.ts';
import { inChain, readOutputs, SURVEYED } from '../../scripts/promises/outputs.ts';
import { shell } from '../../scripts/shell.ts';
import { eventually } from '../support/lab.ts';
import { releasedJson, RELEASES } from '../support/promises.ts';

const TODAY = { manetd: MANETD, manetctl: MANETCTL };

/** The path of every field, and its type unless it is null. */
function fieldsOf(value, path) {
  if (value === null) return [path];
  if (typeof value !== 'object') return [path, `${path}: ${typeof value}`];
  const step = (key) => (Array.isArray(value) || /^[\d.]+$/.test(key) ? '[]' : `.${key}`);
  return [path, ...Object.entries(value).flatMap(([key, one]) => fieldsOf(one, path + step(key)))];
}

/** Each metric's type, and its labels without their values. */
const metricsIn = (text) =>
  text.match(/^# TYPE .*|^\w+(\{.*\})?/gm).map((line) => line.replace(/="[^"]*"/g, ''));

function offersIn({ json, http }) {
  return [
    ...fieldsOf(json, 'manetctl'),
    ...Object.entries(http).flatMap(([path, { status, type, text }]) => [
      `${path} gives ${status} ${type}`,
      ...(path === '/metrics' ? metricsIn(text) : fieldsOf(JSON.parse(text), path)),
    ]),
  ];
}

describe.each(RELEASES)('what %s offered', (release) => {
  test.each(SURVEYED)('is in the JSON and the HTTP replies under %s', (protocol) =>
    inChain(TODAY, protocol, async (lab) => {
      const missing = new Set(offersIn(releasedJson(release, 'outputs.json')[protocol]));
      expect(missing.size).toBeGreaterThan(200);
      // A name or a load may still be on its way.
      await eventually(async () => {
        const outputs = await readOutputs(TODAY, protocol, lab.node('a'));
        for (const offer of offersIn(outputs)) missing.delete(offer);
        return [...missing];
      }).toEqual([]);
    }),
  );

  test('is among the commands and their flags', async () => {
    for (const [call, flags] of Object.entries(releasedJson(release, 'flags.json'))) {
      const [program, ...command] = call.split(' ');
      const help = await shell('"$@" --help', TODAY[program], ...command);
      expect(help).toContain(`Usage: ${call}`);
      expect(help.split(/[\s,]+/)).toEqual(expect.arrayContaining(flags));
    }
  });
});
