import { type Address, contains, type Prefix } from '../../../protocols/core/address.ts';
import type { MeshInterface, Packet } from '../../../protocols/core/engine.ts';
import { readPacket } from '../../../protocols/core/ipv4.ts';
import { TUNNEL_PORT } from '../../../protocols/layers/networks/wire.ts';
import { errorCode, errorMessage } from '../../base/failure.ts';
import type { Log } from '../../base/log.ts';
import { RoutedSocket } from '../../linux/routed-socket.ts';

/** Both ends of the datagrams that carry packets to announced networks. Its port opens when it is first needed. */
export class NetworkTunnel {
  private socket: RoutedSocket | undefined;
  private own: readonly Prefix[] = [];

  constructor(
    private readonly mesh: { readonly active: readonly MeshInterface[] },
    private readonly deliver: (packet: Packet) => void,
    private readonly log: Log,
  ) {}

  /** The networks behind this node. A datagram with a packet for anywhere else is dropped. */
  serve(networks: readonly Prefix[]): void {
    this.own = networks;
    if (networks.length > 0) this.open();
  }

  send(packet: Packet, node: Address): void {
    this.open().send(node, packet.bytes);
  }

  close(): void {
    this.socket?.close();
  }

  private open(): RoutedSocket {
    return (this.socket ??= new RoutedSocket(
      TUNNEL_PORT,
      (source, payload) => this.receive(source, payload),
      (error) =>
        this.log.warn(
          `announced networks need UDP port ${TUNNEL_PORT} (${errorCode(error) ?? errorMessage(error)}); ` +
            'free it, and restart manetd',
        ),
    ));
  }

  private receive(source: Address, payload: Uint8Array): void {
    const packet = readPacket(payload);
    if (!packet || !this.mesh.active.some(({ network }) => contains(network, source))) return;
    if (this.own.some((network) => contains(network, packet.destination))) this.deliver(packet);
  }
}
