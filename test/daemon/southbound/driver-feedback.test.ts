import { nl80211 } from 'netlink';
import { expect, test } from 'vitest';
import { DriverFeedback } from '../../../daemon/southbound/use/driver-feedback.ts';
import { askingDriver } from '../../support/nl80211.ts';

/**
 * `poll` takes the figures of neighbours 1, 2 and so on, or just their failure counts, and gives
 * those that lost frames.
 */
function radio(driverName = 'ath9k_htc') {
  const state = { stations: [], dumps: 0, rates: [], acked: [] };
  const driver = askingDriver(7, (command) => {
    expect(command).toBe(nl80211.Commands.GET_STATION);
    state.dumps++;
    return state.stations.map((info, index) => ({
      mac: Buffer.of(2, 0, 0, 0, 0, index + 1),
      staInfo: typeof info === 'number' ? { txFailed: info } : info,
    }));
  });
  const lost = [];
  const addressesAt = (_, mac) => [parseInt(mac.slice(-2), 16)];
  const sources = { nl80211: driver, driverOf: () => driverName, addressesAt };
  const feedback = new DriverFeedback(sources, ({ type, nextHop, kbps }) => {
    if (type === 'frame-lost') lost.push(nextHop.address);
    else if (type === 'frame-acked') state.acked.push(nextHop.address);
    else state.rates.push([nextHop.address, kbps]);
  });
  const poll = async (nowMs, ...stations) => {
    state.stations = stations;
    await feedback.poll({ name: 'wlan0', index: 7 }, nowMs);
    return lost.splice(0);
  };
  return { state, poll };
}

const station = (txPackets, mbps, txFailed = 0) => ({
  txPackets,
  txFailed,
  txBitrate: { bitrate32: 10 * mbps },
});

test('each frame that the driver gave up on is reported for its neighbour', async () => {
  const { poll } = radio();
  expect(await poll(0, 50, 3)).toEqual([]);
  expect(await poll(200, 50, 5, 9)).toEqual([2, 2]);
  expect(await poll(400, 51, 0, 9)).toEqual([1]);
});

test('frames count as acknowledged a sample later, once the driver has shown that it counts failures', async () => {
  const { state, poll } = radio();
  const ackedAfter = async (nowMs, ...stations) => {
    await poll(nowMs, ...stations);
    return state.acked.splice(0);
  };
  for (const step of [0, 1, 2]) {
    expect(await ackedAfter(50 * step, station(step, 54), station(0, 54))).toEqual([]);
  }
  expect(await ackedAfter(150, station(2, 54), station(1, 54, 1))).toEqual([1]);
  expect(await ackedAfter(200, station(3, 54), station(1, 54, 1))).toEqual([]);
  expect(await ackedAfter(250, station(3, 54, 1), station(1, 54, 1))).toEqual([]);
});

test('frames lost before a pause in the traffic are not reported', async () => {
  const { poll } = radio();
  await poll(0, 1);
  expect([await poll(5000, 4), await poll(5200, 5)]).toEqual([[], [1]]);
});

test("a driver that gives every neighbour the interface's total is not believed", async () => {
  const { poll } = radio();
  await poll(0, 0, 0);
  expect(await poll(200, 4, 4)).toEqual([]);
});

test('a driver with nothing to report is asked once a minute', async () => {
  const { state, poll } = radio();
  for (let nowMs = 0; nowMs < 100_000; nowMs += 200) await poll(nowMs);
  expect(state.dumps).toBe(2);
});

test('a rate is reported once a second, and only for a neighbour that is sent frames', async () => {
  const { state, poll } = radio();
  for (let step = 0; step <= 11; step++)
    await poll(200 * step, station(step, step < 4 ? 54 : 5.5), station(70, 48));
  expect(state.rates).toEqual([
    [1, 54_000],
    [1, 5500],
    [1, 5500],
  ]);
});

test('frames sent before a pause in the traffic do not make a rate fresh', async () => {
  const { state, poll } = radio();
  await poll(0, station(1, 54));
  await poll(5000, station(9, 54));
  await poll(5200, station(9, 54));
  expect(state.rates).toEqual([]);
});

test('a rate in the 16-bit field is read, and an unknown one is not reported', async () => {
  const { state, poll } = radio();
  for (const txPackets of [1, 2])
    await poll(200 * txPackets, { txPackets, txBitrate: { bitrate: 110 } }, { txPackets });
  expect(state.rates).toEqual([[1, 11_000]]);
});

test('neighbours that happen to have lost as many frames are still believed', async () => {
  const { poll } = radio();
  await poll(0, station(10, 54, 1), station(20, 54, 0));
  expect(await poll(200, station(10, 54, 1), station(25, 54, 1))).toEqual([2]);
});

test("the Pi's own driver is not asked, even with a single neighbour", async () => {
  const { state, poll } = radio('brcmfmac');
  for (let step = 0; step < 400; step++)
    expect(await poll(200 * step, station(step, 54, step))).toEqual([]);
  expect(state).toMatchObject({ dumps: 0, rates: [] });
});
