import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { afterAll, beforeAll, beforeEach, expect } from 'vitest';
import { version } from '../../package.json';
import { buildDeb } from '../../scripts/package/deb.ts';
import { Guest } from '../../scripts/vm/guest.ts';

export const CONFIG = '/etc/manetd/manetd.conf';
/** From hwsim's MAC addresses. */
export const ADDRESSES = ['10.255.255.254', '10.0.1.0', '10.0.2.0', '10.0.3.0'];

/** Emulation is slow, and slower on a busy machine. */
export const eventually = (read) => expect.poll(read, { timeout: 180_000, interval: 1000 });

/** A directory for a guest's /mnt, which goes with the test file. */
export function sharedDirectory() {
  const directory = mkdtempSync(`${tmpdir()}/manetd-guest-`);
  afterAll(() => rmSync(directory, { recursive: true }));
  return directory;
}

/** A guest for the whole test file, with the package in /mnt. `prepare` may put more there. */
export function useNode(prepare = undefined) {
  const directory = sharedDirectory();
  let guest;
  const run = (script) => guest.run(script);
  const sh = (script) => guest.sh(script);

  beforeAll(async () => {
    await Promise.all([
      Guest.boot('amd64', directory).then((booted) => (guest = booted)),
      buildDeb('amd64', version, directory).then(() => prepare?.(directory)),
    ]);
  });
  afterAll(() => guest?.close());
  beforeEach(({ onTestFailed }) => {
    onTestFailed(async () => console.error(await sh('journalctl -q -n 60 -o short-monotonic')));
  });

  return {
    run,
    sh,
    reboot: () => guest.reboot(),
    property: async (name) => (await sh(`systemctl show manetd -P ${name}`)).trim(),
    journal: (options = '') => sh(`journalctl -q -o cat -t manetd ${options}`),
    async problems() {
      const { findings } = JSON.parse((await run('manetctl doctor --json')).stdout);
      return findings.filter(({ verdict }) => verdict === 'problem');
    },
  };
}
