/** Loads one relay to the full, with no other daemon or program in the packets' way. */
import { makePacket } from '../../protocols/core/ipv4.ts';
import { encodeHeader } from '../../protocols/lbsr/data-header.ts';
import { DATA_PORT } from '../../protocols/lbsr/parameters.ts';
import type { Lab } from '../lab/lab.ts';

/** Sends source-routed datagrams from `a` to `b`, which are for `c`. */
export async function loadRelay(lab: Lab, payloadBytes: number, durationMs: number): Promise<void> {
  const [a = 0, b = 0, c = 0] = lab.nodes.map(({ radios }) => radios[0].address);
  const { bytes } = makePacket(a, c, 17, new Uint8Array(payloadBytes));
  const script = `
    const bytes = Buffer.from([${[...encodeHeader([a, b, c]), ...bytes].join()}]);
    const socket = require('dgram').createSocket('udp4');
    const send = () => {
      for (let count = 0; count < 100; count++) socket.send(bytes);
      setImmediate(send);
    };
    socket.connect(${DATA_PORT}, '${lab.node('b').address}', send);
    setTimeout(process.exit, ${durationMs});`;
  await lab.node('a').spawn([process.execPath, '-'], script).output();
}
