import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { RecordingWriter } from '../../../daemon/northbound/record/writer.ts';
import { scratchFile } from '../../support/files.ts';

test('what cannot wait for a slow card is reported as lost, and the rest is written', async () => {
  const [file, warnings] = [scratchFile('slow.jsonl'), []];
  const writer = await RecordingWriter.open(file, 'new', 1e9, {
    warn: (line) => warnings.push(line),
  });
  const mark = () => writer.add({ type: 'mark', t: 0, text: 'x'.repeat(200) });
  const fates = Array.from({ length: 3000 }, mark);
  expect([fates[0], fates.at(-1)]).toEqual(['kept', 'lost']);
  expect(warnings).toEqual([expect.stringContaining('has a gap')]);
  await writer.flush();
  expect(mark()).toBe('kept');
  await writer.close();
  expect(readFileSync(file, 'utf8').trim().split('\n')).toHaveLength(fates.indexOf('lost') + 1);
});
