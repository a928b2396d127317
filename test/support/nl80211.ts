import { AttrStream, formatGenlHeader, genl, nl80211 } from 'netlink';
import { expect } from 'vitest';
import { Nl80211 } from '../../daemon/linux/nl80211.ts';

const FAMILY = 33;

function reply(attributes) {
  const stream = new AttrStream();
  stream.emit(formatGenlHeader({ cmd: 0, version: 1 }));
  stream.emit(attributes);
  return Buffer.concat(stream.bufs);
}

/** The driver speaks through the netlink package's own nl80211 codec, which we do not use. */
export function askingDriver(ifindex, answer) {
  const request = async (family, _, header, argument) => {
    if (family !== FAMILY) return [reply(genl.formatMessage({ familyId: FAMILY }))];
    expect(nl80211.parseMessage(reply(argument).subarray(4))).toEqual({ ifindex });
    return answer(header[0]).map((message) => reply(nl80211.formatMessage(message)));
  };
  return new Nl80211({ request });
}
