import { nl80211 } from 'netlink';
import { expect, test } from 'vitest';
import { DriverFeedback } from '../../daemon/use/driver-feedback.ts';
import { askingDriver } from '../support/nl80211.ts';

/** `poll` takes the failure counts of neighbours 1, 2 and so on, and gives those that lost frames. */
function radio() {
  const state = { counts: [], dumps: 0 };
  const driver = askingDriver(7, (command) => {
    expect(command).toBe(nl80211.Commands.GET_STATION);
    state.dumps++;
    return state.counts.map((txFailed, index) => ({
      mac: Buffer.of(2, 0, 0, 0, 0, index + 1),
      staInfo: { txFailed },
    }));
  });
  const lost = [];
  const addressesAt = (_, mac) => [parseInt(mac.slice(-2), 16)];
  const feedback = new DriverFeedback(driver, addressesAt, ({ address }) => lost.push(address));
  const poll = async (nowMs, ...counts) => {
    state.counts = counts;
    await feedback.poll({ name: 'wlan0', index: 7 }, nowMs);
    return lost.splice(0);
  };
  return { state, poll };
}

test('each frame that the driver gave up on is reported for its neighbour', async () => {
  const { poll } = radio();
  expect(await poll(0, 50, 3)).toEqual([]);
  expect(await poll(200, 50, 5, 9)).toEqual([2, 2]);
  expect(await poll(400, 51, 0, 9)).toEqual([1]);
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
