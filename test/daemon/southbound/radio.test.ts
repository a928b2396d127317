import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { Radio } from '../../../daemon/southbound/radio.ts';
import { Brcmfmac } from '../../support/brcmfmac.ts';

const CELL = {
  interface: 'brcm0',
  country: 'JP',
  ssid: 'manetd',
  frequencyMhz: 2412,
  bssid: '02:00:00:00:00:01',
};

async function started(behaviour = {}, settings = {}) {
  const driver = Object.assign(new Brcmfmac(), behaviour);
  const warnings = [];
  const log = { info: () => undefined, warn: (text) => warnings.push(text) };
  const radio = new Radio({ ...CELL, ...settings }, driver.netlink, driver.nl80211, log);
  await radio.refresh();
  await vi.advanceTimersByTimeAsync(15_000);
  return { driver, radio, warnings };
}

beforeEach(() => vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] }));
afterEach(() => vi.useRealTimers());

test('a radio that gets its carrier is joined once, and is put back at the end', async () => {
  const { driver, radio, warnings } = await started();
  expect([await radio.refusal(), warnings, driver.joins.length]).toEqual([undefined, [], 1]);
  expect(driver).toMatchObject({ carrier: true, mode: 'ADHOC', country: 'JP' });
  await radio.close();
  expect(driver).toMatchObject({ up: false, mode: 'STATION' });
});

test.each([
  ['finds nothing', 'no carrier for 12 s'],
  ['refuses', 'its firmware refuses the settings'],
])(
  'a join that the firmware %s for is said, and tried ever more slowly',
  async (firmware, cause) => {
    const { driver, radio, warnings } = await started({ firmware });
    expect(await radio.refusal()).toContain(cause);
    await vi.advanceTimersByTimeAsync(300_000);
    const gapsMs = driver.joins.slice(1).map((atMs, index) => atMs - driver.joins[index]);
    expect(gapsMs).toEqual([...gapsMs].sort((a, b) => a - b));
    expect([gapsMs[0] < 15_000, gapsMs.at(-1)]).toEqual([true, 60_000]);
    expect(warnings).toEqual([expect.stringContaining(cause)]);

    driver.firmware = 'links';
    await vi.advanceTimersByTimeAsync(65_000);
    expect([driver.carrier, radio.trouble.problem]).toEqual([true, undefined]);
  },
);

test('a lost cell is joined again, although the SSID still shows', async () => {
  const { driver, radio, warnings } = await started();
  driver.carrier = false;
  await radio.refresh();
  await vi.advanceTimersByTimeAsync(15_000);
  expect([driver.carrier, warnings]).toEqual([true, [expect.stringContaining('no carrier')]]);
});

test.each([
  [30, 18, ['tx_power = 30dBm is more than channel 1 allows here, so brcm0 uses 18 dBm']],
  [10, 10, []],
])('tx_power = %d gives %d dBm', async (txPowerDbm, dbm, said) => {
  const { driver, warnings } = await started({}, { txPowerDbm });
  expect([driver.powerDbm, warnings]).toEqual([dbm, said]);
});

test('a power that the firmware refuses is a refusal, and the radio stays in the cell', async () => {
  const { driver, radio } = await started({ refusesPower: true }, { txPowerDbm: 10 });
  expect(await radio.refusal()).toMatch(/transmit power.*EBADE/);
  expect(driver.carrier).toBe(true);
  await radio.close();
  expect(driver.mode).toBe('STATION');
});
