import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { errorCode, errorMessage, runProgram } from '../base/failure.ts';
import { monotonicMs } from '../base/monotonic.ts';
import { RoutedSocket } from '../linux/routed-socket.ts';
import { type Assignment, DRAIN_S } from '../model/drill.ts';
import type { FlowFigures } from '../model/recording-format.ts';
import { type Figures, type Stream, streamsOf, TRAFFIC_PORT, waitUntil } from './streams.ts';
import { sendTcp, TcpReceiver } from './tcp.ts';
import { streamIdOf, UdpReceiver, UdpSender } from './udp.ts';

/** The other node's idea of the start may be a little ahead of ours. */
const EARLY_MS = 2000;

function refuse(error: Error): void {
  console.error(`cannot use port ${TRAFFIC_PORT} (${errorCode(error) ?? errorMessage(error)})`);
  process.exit(1);
}

class Traffic {
  private readonly listeners = new Map<number | undefined, { hear(datagram: Buffer): void }>();
  private readonly tcp = new TcpReceiver(refuse);
  private readonly udp = new RoutedSocket(
    TRAFFIC_PORT,
    (_, datagram) => this.listeners.get(streamIdOf(datagram))?.hear(datagram),
    refuse,
  );

  async measure(stream: Stream): Promise<Figures> {
    const { id, kind, end, peer, startMs, endMs } = stream;
    const drainedMs = endMs + 1000 * DRAIN_S;
    await waitUntil(startMs - EARLY_MS);
    if (kind === 'tcp')
      return end === 'sender' ? sendTcp(stream) : this.tcp.receive(stream, drainedMs);

    const send = (datagram: Uint8Array): void => this.udp.send(peer, datagram);
    const party = end === 'sender' ? new UdpSender(stream, send) : new UdpReceiver(stream, send);
    this.listeners.set(id, party);
    const figures =
      party instanceof UdpSender
        ? await party.run()
        : await waitUntil(drainedMs).then(() => party.figures);
    this.listeners.delete(id);
    return figures;
  }
}

runProgram('manetd-traffic', async () => {
  // However the daemon ends, its traffic ends with it.
  const input = createInterface(process.stdin).on('close', () => process.exit(0));
  const [line] = (await once(input, 'line')) as [string];
  const streams = streamsOf(JSON.parse(line) as Assignment);
  const traffic = new Traffic();
  const run = async (stream: Stream): Promise<void> => {
    const { step, flow, isReverse, end } = stream;
    const figures: FlowFigures = { step, flow, isReverse, end, ...(await traffic.measure(stream)) };
    console.log(JSON.stringify(figures));
  };
  await Promise.all(streams.filter(({ endMs }) => endMs > monotonicMs()).map(run));
  process.stdout.write('', () => process.exit(0));
});
