import { AttrStream, formatGenlHeader, genl, nl80211 } from 'netlink';
import { expect, test } from 'vitest';
import { Nl80211 } from '../../daemon/linux/nl80211.ts';
import { BusyTime } from '../../daemon/load/busy-time.ts';

const FAMILY = 33;

function reply(attributes) {
  const stream = new AttrStream();
  stream.emit(formatGenlHeader({ cmd: 0, version: 1 }));
  stream.emit(attributes);
  return Buffer.concat(stream.bufs);
}

/** A driver that speaks through the netlink package's own nl80211 codec, which we do not use. */
function driver({ joined = true, counts = true }) {
  const radio = { surveys: 0, time: 0n, timeBusy: 0n };
  const request = async (family, _, header, argument) => {
    if (family !== FAMILY) return [reply(genl.formatMessage({ familyId: FAMILY }))];
    expect(nl80211.parseMessage(reply(argument).subarray(4))).toEqual({ ifindex: 7 });
    if (header[0] === nl80211.Commands.GET_INTERFACE) {
      return [
        reply(
          nl80211.formatMessage({ ifindex: 7, ssid: joined ? Buffer.from('mesh') : undefined }),
        ),
      ];
    }
    expect(header[0]).toBe(nl80211.Commands.GET_SURVEY);
    radio.surveys++;
    const { time, timeBusy } = radio;
    const channels = [
      { frequency: 2412, time: 1n, timeBusy: 1n },
      { frequency: 2437, inUse: Buffer.alloc(0), time, timeBusy },
    ];
    return counts ? channels.map((surveyInfo) => reply(nl80211.formatMessage({ surveyInfo }))) : [];
  };
  const busyTime = new BusyTime(new Nl80211({ request }));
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
