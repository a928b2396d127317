import { formatAddress, formatPrefix } from '../../protocols/core/address.ts';
import type { Packet, PacketAction } from '../../protocols/core/engine.ts';
import { hostUnreachable, readPacket } from '../../protocols/core/ipv4.ts';
import { errorCode, errorMessage } from '../failure.ts';
import { routeKey } from '../fib/plan.ts';
import type { Reconciler } from '../fib/reconciler.ts';
import { listDevices, switchOn } from '../linux/devices.ts';
import type { Requester } from '../linux/netlink.ts';
import { RawSender } from '../linux/raw.ts';
import type { KernelRoute } from '../linux/routes.ts';
import { Tun } from '../linux/tun.ts';
import { Condition, type Log } from '../log.ts';
import type { MeshInterfaces } from '../mesh-interfaces.ts';
import { catchAllRoutes } from './catch-all.ts';

const TUN_NAME = 'manetd0';
/** A full queue drops a packet, as it would in any router. */
const CONGESTION = ['EAGAIN', 'ENOBUFS'];

/** Catches the packets for mesh addresses that have no route, and sends them on or back. */
export class Catcher {
  private readonly raw = new RawSender();
  private tun: Tun;
  private routes = new Map<number, KernelRoute>();
  private closed = false;
  private readonly sending: Condition;
  private readonly guessing: Condition;

  constructor(
    private readonly netlink: Requester,
    private readonly interfaces: MeshInterfaces,
    private readonly reconciler: Reconciler,
    log: Log,
    private readonly onPacket: (packet: Packet) => void,
  ) {
    this.tun = this.openTun();
    this.sending = new Condition(log);
    this.guessing = new Condition(log);
  }

  /** Fits the device and its routes to the mesh interfaces, and undoes what others did to it. */
  async refresh(): Promise<void> {
    if (!this.tun.isOpen) this.tun = this.openTun();
    const device = (await listDevices(this.netlink)).find(({ name }) => name === TUN_NAME);
    if (!device) {
      this.tun.close();
      throw new Error(`the device ${TUN_NAME} was removed or renamed`);
    }
    const { active } = this.interfaces;
    // The kernel must fragment a packet before it comes here, since a raw socket will not.
    const mtu = active.length > 0 ? Math.min(...active.map((local) => local.mtu)) : device.mtu;
    if (!device.running || device.mtu !== mtu) await switchOn(this.netlink, device.index, mtu);
    this.setRoutes(active.flatMap((local) => catchAllRoutes(local, device.index)));

    const guess = active.find(({ networkIsGuess }) => networkIsGuess);
    this.guessing.report(
      guess &&
        `${formatAddress(guess.address)} has no subnet, so only addresses in ` +
          `${formatPrefix(guess.network)} that have no other route are looked for in the mesh; ` +
          'set "prefix" in [mesh]',
    );
  }

  perform(action: PacketAction): void {
    if (action.type === 'reject') {
      this.attempt('reject', () => this.reject(action.packet));
      return;
    }
    // Bound to the interface, the packet cannot come back here if its route has gone meanwhile.
    const release = (): void => this.raw.sendOn(action.nextHop.interface, action.packet);
    void this.reconciler.settled().then(() => this.attempt('release', release));
  }

  close(): void {
    this.closed = true;
    this.tun.close();
    this.raw.close();
  }

  private attempt(what: string, send: () => void): void {
    if (this.closed) return;
    try {
      send();
      this.sending.report(undefined);
    } catch (error) {
      if (CONGESTION.includes(errorCode(error) ?? '')) return;
      this.sending.report(`cannot ${what} a held packet: ${errorMessage(error)}`);
    }
  }

  private reject(packet: Packet): void {
    const [local] = this.interfaces.active;
    const error = local && hostUnreachable(packet, local.address);
    if (error) this.raw.send(error);
  }

  private setRoutes(wanted: readonly KernelRoute[]): void {
    const routes = new Map(wanted.map((route) => [routeKey(route.table, route.prefix), route]));
    for (const [key, { table, prefix }] of this.routes) {
      if (!routes.has(key)) this.reconciler.remove(table, prefix);
    }
    for (const route of routes.values()) this.reconciler.set(route);
    this.routes = routes;
  }

  private openTun(): Tun {
    return new Tun(TUN_NAME, (bytes) => {
      const packet = readPacket(bytes);
      if (packet) this.onPacket(packet);
    });
  }
}
