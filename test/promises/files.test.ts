/** What users stored with a release opens whole. */
import { chmodSync, readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { readKeys } from '../../daemon/config/key-file.ts';
import { HmacKeyring } from '../../daemon/config/keyring.ts';
import { review } from '../../daemon/config/load.ts';
import { parseAddress } from '../../protocols/core/address.ts';
import { unseal } from '../../protocols/layers/auth/wire.ts';
import { scratchFile } from '../support/files.ts';
import { releasedFile, releasedJson, RELEASES } from '../support/promises.ts';
import { drillOf } from '../support/recordings.ts';

describe.each(RELEASES)('from %s', (release) => {
  test('a configuration with every setting means what it did', () => {
    const { config } = review(releasedFile(release, 'manetd.conf'));
    expect(config).toMatchObject(releasedJson(release, 'config.json'));
  });

  test('a key file opens the packets that were sealed with it', () => {
    const file = scratchFile('mesh.key', readFileSync(releasedFile(release, 'mesh.key')));
    chmodSync(file, 0o600);
    const keyring = new HmacKeyring(readKeys(file));
    const { keyed } = releasedJson(release, 'packets.json');
    const opened = keyed.map(({ source, destination, port, hex }) => {
      const header = { source: parseAddress(source), destination: parseAddress(destination), port };
      return unseal(Buffer.from(hex, 'hex'), header, keyring);
    });
    expect(opened).not.toContain(undefined);
    expect(new Set(opened.map(({ isOwn }) => isOwn))).toEqual(new Set([true, false]));
  });

  test('recordings give the report and the CSV files that they did', () => {
    const drill = drillOf(...['a', 'c'].map((node) => releasedFile(release, `${node}.jsonl`)));
    const { startTime, durationS, names, phases, outages } = releasedJson(release, 'report.json');
    expect(outages).not.toEqual([]);
    expect(drill).toMatchObject({ startTime, durationS, names, phases, outages, problems: [] });
    for (const ending of ['', '-outages', '-routes', '-load', '-phases'].map(
      (kind) => `${kind}.csv`,
    )) {
      expect(drill.csv(ending).replace(/^\uFEFF/, '')).toBe(
        readFileSync(releasedFile(release, `report${ending}`), 'utf8'),
      );
    }
  });
});
