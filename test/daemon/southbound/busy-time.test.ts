import { nl80211 } from 'netlink';
import { expect, test } from 'vitest';
import { BusyTime } from '../../../daemon/southbound/load/busy-time.ts';
import { askingDriver } from '../../support/nl80211.ts';

function driver({ joined = true, counts = true }) {
  const radio = { surveys: 0, time: 0n, timeBusy: 0n };
  const answer = (command) => {
    if (command === nl80211.Commands.GET_INTERFACE) {
      return [{ ifindex: 7, ssid: joined ? Buffer.from('mesh') : undefined }];
    }
    expect(command).toBe(nl80211.Commands.GET_SURVEY);
    radio.surveys++;
    const { time, timeBusy } = radio;
    const channels = [
      { frequency: 2412, time: 1n, timeBusy: 1n },
      { frequency: 2437, inUse: Buffer.alloc(0), time, timeBusy },
    ];
    return counts ? channels.map((surveyInfo) => ({ surveyInfo })) : [];
  };
  const busyTime = new BusyTime(askingDriver(7, answer));
  const sample = (busyMs) => {
    radio.time += 1000n;
    radio.timeBusy += BigInt(busyMs);
    return busyTime.read([7]);
  };
  return { radio, sample };
}

test('busy time is that of the channel in use, since the sample before', async () => {
  const { sample } = driver({});
  expect([await sample(900), await sample(250), await sample(500)]).toEqual([undefined, 0.25, 0.5]);
});

test('a radio that has not joined a cell is never asked for a survey', async () => {
  const { radio, sample } = driver({ joined: false });
  expect([await sample(1), await sample(1), radio.surveys]).toEqual([undefined, undefined, 0]);
});

test('a driver that counts nothing is seldom asked again', async () => {
  const { radio, sample } = driver({ counts: false });
  for (let count = 0; count < 100; count++) expect(await sample(1)).toBeUndefined();
  expect(radio.surveys).toBe(2);
});
