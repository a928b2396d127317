import {
  formatAddress,
  formatPrefix,
  isUnicast,
  type Prefix,
} from '../../../protocols/core/address.ts';
import type {
  NetworkAction,
  Packet,
  PacketAction,
  Rejection,
  Tunnel,
} from '../../../protocols/core/engine.ts';
import { icmpError, IP_AND_UDP_BYTES, readPacket } from '../../../protocols/core/ipv4.ts';
import { TokenBucket } from '../../../protocols/core/token-bucket.ts';
import { errorMessage } from '../../base/failure.ts';
import { Condition, type Log } from '../../base/log.ts';
import { findDevice, switchOn } from '../../linux/devices.ts';
import type { Requester } from '../../linux/netlink.ts';
import { RawSender } from '../../linux/raw.ts';
import { MAIN_TABLE } from '../../linux/routes.ts';
import type { Sysctls } from '../../linux/sysctls.ts';
import { Tun, TUN_NAME } from '../../linux/tun.ts';
import type { Reconciler } from '../fib/reconciler.ts';
import type { MeshInterfaces } from '../mesh-interfaces.ts';
import { catchAllRoutes } from './catch-all.ts';
import { NetworkTunnel } from './network-tunnel.ts';

/** RFC 791 */
const MIN_MTU = 68;
/** RFC 1812 §4.3.2.8: the errors a second for other nodes' packets, which cross the air. */
const ERROR_RATE = 20;

interface Machine {
  readonly netlink: Requester;
  readonly interfaces: MeshInterfaces;
  readonly reconciler: Reconciler;
  readonly sysctls: Sysctls;
}

/** Catches the packets for mesh addresses and announced networks that have no route, and passes on those that come back. */
export class NoRouteTrap {
  readonly networks: NetworkTunnel;
  private caught: readonly Prefix[] = [];
  private device: { readonly index: number; readonly mtu: number } | undefined;
  private readonly raw = new RawSender();
  private readonly errors = new TokenBucket(ERROR_RATE, ERROR_RATE);
  private tun: Tun;
  private closed = false;
  private readonly sending: Condition;
  private readonly guessing: Condition;

  constructor(
    private readonly machine: Machine,
    private readonly tunnel: Tunnel | undefined,
    log: Log,
    private readonly onPacket: (packet: Packet) => void,
  ) {
    this.tun = this.openTun();
    const deliver = (packet: Packet): void => this.send({ type: 'deliver', packet });
    this.networks = new NetworkTunnel(machine.interfaces, deliver, log);
    this.sending = new Condition(log);
    this.guessing = new Condition(log);
  }

  /** Fits the device and its routes to the mesh interfaces, and undoes what others did to it. */
  async refresh(): Promise<void> {
    const { netlink, interfaces, sysctls } = this.machine;
    if (!this.tun.isOpen) this.tun = this.openTun();
    const device = await findDevice(netlink, TUN_NAME);
    if (!device) {
      this.tun.close();
      throw new Error(`the device ${TUN_NAME} was removed or renamed`);
    }
    const { active } = interfaces;
    // The kernel must fragment a packet before it comes here, and leave room for the tunnel.
    const room = Math.min(...active.map((local) => local.mtu)) - (this.tunnel?.overheadBytes ?? 0);
    const mtu = active.length > 0 ? Math.max(room, MIN_MTU) : device.mtu;
    if (!device.running || device.mtu !== mtu) await switchOn(netlink, device.index, mtu);
    sysctls.prepareTunnel(TUN_NAME);
    this.device = { index: device.index, mtu };
    this.setRoutes();

    const guess = active.find(({ networkIsGuess }) => networkIsGuess);
    this.guessing.report(
      guess &&
        `${formatAddress(guess.address)} has no subnet, so only addresses in ` +
          `${formatPrefix(guess.network)} that have no other route are looked for in the mesh; ` +
          'set "prefix" in [mesh]',
    );
  }

  perform(action: PacketAction | NetworkAction): void {
    switch (action.type) {
      case 'catch-networks':
        this.caught = action.prefixes;
        this.setRoutes();
        break;
      case 'encapsulate':
        this.networks.send(action.packet, action.node);
        break;
      case 'release':
        void this.machine.reconciler.settled().then(() => this.send(action));
        break;
      default:
        this.send(action);
    }
  }

  close(): void {
    this.closed = true;
    this.tun.close();
    this.raw.close();
    this.networks.close();
  }

  private setRoutes(): void {
    if (!this.device) return;
    const { interfaces, reconciler } = this.machine;
    const { index: deviceIndex, mtu } = this.device;
    const toNetworks = interfaces.active.slice(0, 1).flatMap(({ address: source }) => {
      const via = { address: undefined, deviceIndex, source, mtu: mtu - IP_AND_UDP_BYTES };
      return this.caught.map((prefix) => ({ table: MAIN_TABLE, prefix, via, isAnnounced: true }));
    });
    const toNodes = interfaces.active.flatMap((local) => catchAllRoutes(local, deviceIndex));
    reconciler.setFallbacks([...toNetworks, ...toNodes]);
  }

  private send(action: PacketAction): void {
    if (this.closed) return;
    const { type, packet } = action;
    try {
      if (type === 'deliver') this.tun.deliver(packet.bytes);
      else if (type === 'reject') this.reject(packet, action.reason);
      // Bound to the interface, the packet cannot come back here if its route has gone meanwhile.
      else this.raw.sendOn(action.nextHop.interface, packet);
      this.sending.report(undefined);
    } catch (error) {
      this.sending.report(`cannot ${type} a packet: ${errorMessage(error)}`);
    }
  }

  private reject(packet: Packet, reason: Rejection): void {
    const { active } = this.machine.interfaces;
    const isOurs = active.some(({ address }) => address === packet.source);
    if (!isOurs && !this.errors.take(performance.now())) return;
    const error = active[0] && icmpError(reason, packet, active[0].address);
    if (error) this.raw.send(error);
  }

  private openTun(): Tun {
    return new Tun(TUN_NAME, (bytes) => {
      const packet = readPacket(bytes);
      // Programs that announce themselves do so on every device.
      if (packet && isUnicast(packet.destination)) this.onPacket(packet);
    });
  }
}
