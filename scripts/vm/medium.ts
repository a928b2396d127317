/**
 * The air between a guest's mac80211_hwsim radios. Each argument is a link, such as 0:1 for radio 1
 * hearing radio 0. As in real air, a unicast frame is acknowledged only over a two-way link.
 */
import {
  AttrStream,
  formatGenlHeader,
  formatMessage,
  GENL_HEADER_LENGTH,
  getU32,
  parseMessages,
  putS32,
  putU32,
} from 'netlink/dist/structs.js';
import { runProgram } from '../../daemon/base/failure.ts';
import { read, setOption, watchReadable, write } from '../../daemon/linux/libc.ts';
import { NetlinkFamily, netlinkTo, readAttributes } from '../../daemon/linux/netlink.ts';
import { findFamily } from '../../daemon/linux/nl80211.ts';
import { openNetlinkListener } from '../../daemon/linux/sockets.ts';
import { SystemdNotifier } from '../../daemon/runtime/systemd-notifier.ts';

const CMD = { register: 1, frame: 2, txInfo: 3 };
const ATTR = {
  receiver: 1,
  transmitter: 2,
  frame: 3,
  flags: 4,
  rate: 5,
  signal: 6,
  txInfo: 7,
  cookie: 8,
  frequency: 19,
};
const TX_ACKNOWLEDGED = 4;
const SIGNAL = putS32(-50);
const NLM_F_REQUEST = 1;
const NETLINK_NO_ENOBUFS = [270, 5] as const;
const SO_RCVBUFFORCE = [1, 33] as const;
/** Of the receiver's address in an 802.11 header. hwsim's fifth byte is the radio's number. */
const ADDRESS_AT = 4;
const RADIO_BYTE = 4;

const links = process.argv.slice(2).map((link) => link.split(':').map(Number));
const hearers = (radio: number): number[] =>
  links.flatMap(([from, to]) => (from === radio && to !== undefined ? to : []));

runProgram('medium', async () => {
  const family = await findFamily(netlinkTo(NetlinkFamily.generic), 'MAC80211_HWSIM');
  const fd = openNetlinkListener(NetlinkFamily.generic, 0);
  setOption(fd, NETLINK_NO_ENOBUFS, 1);
  setOption(fd, SO_RCVBUFFORCE, 2 ** 22);

  const tell = (cmd: number, attributes: [number, Buffer | undefined][]): void => {
    const stream = new AttrStream();
    stream.emit(formatGenlHeader({ cmd, version: 1 }));
    for (const [type, data] of attributes) if (data) stream.push(type, data);
    const header = { type: family, flags: NLM_F_REQUEST, seq: 0, port: 0 };
    write(fd, Buffer.concat(formatMessage({ ...header, data: stream.bufs })));
  };

  const carry = (sent: Map<number, Buffer>): void => {
    const [frame, flags] = [sent.get(ATTR.frame), sent.get(ATTR.flags)];
    const from = sent.get(ATTR.transmitter)?.[RADIO_BYTE];
    if (!frame || !flags || from === undefined) return;
    const copy = (type: number): [number, Buffer | undefined] => [type, sent.get(type)];
    for (const to of hearers(from)) {
      tell(CMD.frame, [
        [ATTR.receiver, Buffer.of(0x42, 0, 0, 0, to, 0)],
        [ATTR.rate, putU32(0)],
        [ATTR.signal, SIGNAL],
        ...[ATTR.frame, ATTR.frequency].map(copy),
      ]);
    }
    const isUnicast = frame.readUInt8(ADDRESS_AT) % 2 === 0;
    const to = frame.readUInt8(ADDRESS_AT + RADIO_BYTE);
    const isAcknowledged = isUnicast && hearers(from).includes(to) && hearers(to).includes(from);
    tell(CMD.txInfo, [
      [ATTR.flags, putU32(getU32(flags) | (isAcknowledged ? TX_ACKNOWLEDGED : 0))],
      [ATTR.signal, SIGNAL],
      ...[ATTR.transmitter, ATTR.txInfo, ATTR.cookie].map(copy),
    ]);
  };

  const buffer = Buffer.alloc(8192);
  const stop = watchReadable(fd, () => {
    for (let length; (length = read(fd, buffer));) {
      for (const { type, data } of parseMessages(buffer.subarray(0, length))) {
        if (type === family) carry(readAttributes(data.subarray(GENL_HEADER_LENGTH)));
      }
    }
  });
  process.once('SIGTERM', stop);
  tell(CMD.register, []);
  new SystemdNotifier(process.env, console).announce('READY');
});
