import { isDeepStrictEqual } from 'node:util';
import {
  type Address,
  formatAddress,
  networkOf,
  type Prefix,
} from '../../protocols/core/address.ts';
import type { Engine, Event, MeshInterface, SendAction } from '../../protocols/core/engine.ts';
import { PROBE_PORT } from '../../protocols/core/probing/parameters.ts';
import { errorMessage } from '../base/failure.ts';
import { Condition, type Log } from '../base/log.ts';
import { addressFor, presentAddress } from '../config/address.ts';
import type { MeshConfig } from '../config/config.ts';
import { isWired, type WiredConfig } from '../config/medium.ts';
import { type Device, listDevices } from '../linux/devices.ts';
import { watchForDuplicateAddress } from '../linux/duplicate-address.ts';
import { TunnelPort } from '../linux/tunnel-port.ts';
import { ControlPort, type Port, type UdpHandlers } from '../linux/udp.ts';
import type { InterfaceStatus } from '../model/control-protocol.ts';
import type { Host } from './host.ts';

export interface ActiveInterface extends MeshInterface {
  readonly index: number;
  readonly subnetLength: number;
  /** Neither a subnet nor the configuration gives the network. */
  readonly networkIsGuess: boolean;
}

interface Slot {
  readonly name: string;
  state: InterfaceStatus['state'];
  active: ActiveInterface | undefined;
  index?: number;
  /** The address that it had when it went down, for as long as the device holds it. */
  keptAddress: Address | undefined;
  readonly ports: Map<number, Port>;
  stopWatching?: () => void;
  readonly waiting: Condition;
}

/** A longer subnet has no room for a mesh, and the address's /8 is taken in its place. */
const MAX_SUBNET_LENGTH = 30;
const GUESSED_LENGTH = 8;

const WAITING_FOR = {
  missing: 'does not exist; waiting for it ("ip link" lists those that do)',
  down: 'is down or has no carrier; waiting for it',
  'no-address': 'has no IPv4 address for the mesh; waiting for one (or set "address" in [mesh])',
};

/** Follows the configured interfaces as they come and go, and keeps sockets on those that are up. */
export class MeshInterfaces {
  private readonly slots: readonly Slot[];

  constructor(
    private readonly config: MeshConfig & { readonly wired: WiredConfig },
    private readonly engine: Pick<Engine, 'ports' | 'needs'>,
    private readonly host: Pick<Host, 'netlink' | 'address' | 'sysctls'>,
    private readonly log: Log,
    private readonly emit: (event: Event) => void,
  ) {
    this.slots = config.interfaces.map((name) => ({
      name,
      state: 'missing',
      active: undefined,
      keptAddress: undefined,
      ports: new Map(),
      waiting: new Condition(log),
    }));
  }

  get names(): readonly string[] {
    return this.config.interfaces;
  }

  get active(): ActiveInterface[] {
    return this.slots.flatMap(({ active }) => active ?? []);
  }

  /** Of those that are down too. */
  get indexes(): number[] {
    return this.slots.flatMap(({ index }) => index ?? []);
  }

  get status(): InterfaceStatus[] {
    return this.slots.map(({ name, state, active }) => ({
      name,
      state,
      address: active ? formatAddress(active.address) : null,
      mtu: active?.mtu ?? null,
      medium: active ? mediumOf(active) : null,
    }));
  }

  get problems(): string[] {
    return this.slots.flatMap(({ waiting }) => waiting.problem ?? []);
  }

  get(name: string): ActiveInterface | undefined {
    return this.slot(name)?.active;
  }

  send({ interface: name, port, destination, payload }: SendAction): void {
    this.slot(name)?.ports.get(port)?.send(destination, payload);
  }

  /**
   * Looks at the kernel's devices, and tells the engine what has changed. An error on one
   * interface is thrown after the others have been seen to.
   */
  async refresh(): Promise<void> {
    const devices = await listDevices(this.host.netlink);
    const errors: unknown[] = [];
    for (const slot of this.slots) {
      const device = devices.find(({ name }) => name === slot.name);
      await this.follow(slot, device).catch((error: unknown) => errors.push(error));
    }
    if (errors.length > 0) throw errors[0];
  }

  close(): void {
    for (const slot of this.slots) closePorts(slot);
  }

  private slot(name: string): Slot | undefined {
    return this.slots.find((slot) => slot.name === name);
  }

  private async follow(slot: Slot, device: Device | undefined): Promise<void> {
    slot.index = device?.index;
    const own = device && (await this.addressOn(device));
    if (device?.running && own) {
      const { prefix, wired } = this.config;
      this.bringUp(slot, { ...describe(device, own, prefix), isWired: isWired(wired, slot.name) });
    } else {
      const state = !device ? 'missing' : !device.running ? 'down' : 'no-address';
      const used = slot.active?.address ?? slot.keptAddress;
      // `own` may have been added since the device was listed.
      const kept = [own, ...(device?.addresses ?? [])].find((held) => held?.address === used);
      this.takeDown(slot, state, kept?.address);
      slot.waiting.report(`interface ${slot.name} ${WAITING_FOR[state]}`);
    }
  }

  /** The configured address belongs to the first interface. */
  private async addressOn(device: Device): Promise<Prefix | undefined> {
    const { address, prefix, interfaces } = this.config;
    if (device.name !== interfaces[0]) return presentAddress(device, prefix);
    const configured = await this.host.address.putOn(
      device,
      address && addressFor(address, device),
    );
    return configured ?? presentAddress(device, prefix);
  }

  private bringUp(slot: Slot, active: ActiveInterface): void {
    const { name, index, address, mtu, network, isWired } = active;
    if (slot.active?.index !== index || slot.active.address !== address) {
      this.takeDown(slot, 'down', slot.keptAddress === address ? address : undefined);
      this.openPorts(slot, active);
      this.watchForDuplicateAddress(slot, active);
      this.host.sysctls.prepareInterface(name);
      this.log.info(`interface ${name} is up, with address ${formatAddress(address)}`);
    } else if (isDeepStrictEqual(slot.active, active)) {
      return;
    }
    slot.active = active;
    slot.keptAddress = undefined;
    slot.state = 'up';
    slot.waiting.report(undefined);
    this.emit({ type: 'interface-up', interface: { name, address, mtu, network, isWired } });
  }

  private takeDown(slot: Slot, state: Slot['state'], keptAddress: Address | undefined): void {
    const isNews = slot.active !== undefined || slot.keptAddress !== keptAddress;
    slot.state = state;
    slot.active = undefined;
    slot.keptAddress = keptAddress;
    closePorts(slot);
    const keepsAddress = keptAddress !== undefined;
    if (isNews) this.emit({ type: 'interface-down', name: slot.name, keepsAddress });
  }

  private watchForDuplicateAddress(slot: Slot, { index, address }: ActiveInterface): void {
    try {
      slot.stopWatching = watchForDuplicateAddress(index, address, () =>
        this.emit({ type: 'duplicate-address', address }),
      );
    } catch (error) {
      this.log.warn(`cannot look out for a neighbour with our address: ${errorMessage(error)}`);
    }
  }

  private openPorts({ name, ports }: Slot, active: ActiveInterface): void {
    const sending = new Condition(this.log);
    const handlersFor = (port: number): UdpHandlers => ({
      receive: (source, payload, arrivedMs) =>
        this.emit({ type: 'datagram', interface: name, port, source, payload, arrivedMs }),
      sent: (error) => sending.report(error && `cannot send on ${name}: ${errorMessage(error)}`),
    });
    for (const port of this.engine.ports) {
      // The gap between the arrivals of two probes tells a link's speed.
      ports.set(port, new ControlPort(active, port, handlersFor(port), port === PROBE_PORT));
    }
    const port = this.engine.needs.tunnel?.port;
    if (port) ports.set(port, new TunnelPort(name, port, handlersFor(port)));
  }
}

function describe(
  { name, index, mtu }: Device,
  { address, length }: Prefix,
  configured: Prefix | undefined,
): ActiveInterface {
  const networkIsGuess = !configured && length > MAX_SUBNET_LENGTH;
  const network =
    configured ?? networkOf({ address, length: networkIsGuess ? GUESSED_LENGTH : length });
  return { name, index, mtu, address, network, networkIsGuess, subnetLength: length };
}

function mediumOf({ isWired }: MeshInterface): InterfaceStatus['medium'] {
  return isWired ? 'wired' : 'radio';
}

function closePorts(slot: Slot): void {
  for (const port of slot.ports.values()) port.close();
  slot.ports.clear();
  slot.stopWatching?.();
  slot.stopWatching = undefined;
}
