import { writeFileSync } from 'node:fs';
import { ROUTE_PROTOCOL } from '../../daemon/linux/routes.ts';
import { formatAddress } from '../../protocols/core/address.ts';
import type { Traffic } from '../../protocols/core/traffic.ts';
import { BRIDGE } from './bridge.ts';
import type { Medium } from './medium.ts';
import { type DaemonSettings, LabNode } from './node.ts';
import { Sandbox } from './sandbox.ts';
import { Air, type Link, radiosOf, SUBNET_LENGTH, type Topology } from './topology.ts';
import { waitFor } from './wait.ts';

/** Real daemons on real kernels' routing tables, one network namespace a node. */
export class Lab {
  readonly nodes: readonly LabNode[];
  readonly air: Air;

  private constructor(
    readonly sandbox: Sandbox,
    topology: Topology,
    private readonly medium: Medium,
  ) {
    this.air = new Air(topology);
    this.nodes = topology.nodes.map(
      (name, index) => new LabNode(sandbox, name, `node${index + 1}`, radiosOf(topology, name)),
    );
  }

  /** Makes the network. No daemon runs yet. */
  static async open(topology: Topology, medium = BRIDGE): Promise<Lab> {
    const sandbox = await Sandbox.open();
    try {
      const lab = new Lab(sandbox, topology, medium);
      await lab.wire();
      return lab;
    } catch (error) {
      await sandbox.close();
      throw error;
    }
  }

  /** Opens a lab for one task. */
  static async during<T>(topology: Topology, task: (lab: Lab) => Promise<T>): Promise<T> {
    const lab = await Lab.open(topology);
    try {
      return await task(lab);
    } finally {
      await lab.close();
    }
  }

  node(name: string): LabNode {
    const node = this.nodes.find((candidate) => candidate.name === name);
    if (!node) throw new Error(`there is no node "${name}"`);
    return node;
  }

  /** The node that has the address, on any of its interfaces. */
  nodeAt(address: string | undefined): LabNode | undefined {
    return this.nodes.find(({ radios }) =>
      radios.some((radio) => formatAddress(radio.address) === address),
    );
  }

  async startDaemons(settings?: DaemonSettings): Promise<void> {
    await Promise.all(this.nodes.map((node) => node.startDaemon(settings)));
  }

  /** Writes a key file, and returns the settings that use it. */
  keyed(keys: readonly string[], name = 'mesh'): DaemonSettings {
    const file = `/run/${name}.key`;
    writeFileSync(this.sandbox.hostPath(file), keys.join('\n'), { mode: 0o600 });
    return { security: { key_file: file } };
  }

  /** One of the daemons' counters, summed over the nodes. */
  async total(counter: string): Promise<number> {
    const all = await Promise.all(this.nodes.map((node) => node.query({ command: 'status' })));
    return all.reduce((sum, { counters }) => sum + (counters[counter] ?? NaN), 0);
  }

  /** Adds the links, or changes their loss. */
  async connect(links: readonly Link[]): Promise<void> {
    this.air.connect(links);
    await this.applyAir();
  }

  /** Silently, as when a node walks out of range: no interface loses its carrier. */
  async cut(links: readonly Link[]): Promise<void> {
    this.air.cut(links);
    await this.applyAir();
  }

  /** The names on the path that the kernels give. It ends early at a missing route or a loop. */
  async path(from: string, to: string, traffic: Traffic = 'all'): Promise<string[]> {
    const { address } = this.node(to);
    const path = [from];
    for (let name = from; name !== to && path.indexOf(name) === path.length - 1;) {
      const next = this.nodeAt(await this.node(name).kernelNextHop(address, traffic));
      if (!next) break;
      path.push((name = next.name));
    }
    return path;
  }

  /** Node → destination → next hop, by name, for our routes in one table of every kernel. */
  async nextHops(table: number | 'main' = 'main'): Promise<Map<string, Map<string, string>>> {
    const tableOf = async (node: LabNode): Promise<[string, Map<string, string>]> => {
      const routes = await node.kernelRoutes(`table all proto ${ROUTE_PROTOCOL}`);
      const hops = new Map<string, string>();
      for (const route of routes) {
        const destination = this.nodes.find(({ address }) => address === route.dst);
        const nextHop = this.nodeAt(route.gateway);
        if (destination && nextHop && (route.table ?? 'main') === String(table)) {
          hops.set(destination.name, nextHop.name);
        }
      }
      return [node.name, hops];
    };
    return new Map(await Promise.all(this.nodes.map(tableOf)));
  }

  /** The share of ordered pairs in which the first has a kernel route to the second. */
  async routedShare(): Promise<number> {
    const routes = [...(await this.nextHops()).values()].reduce((sum, { size }) => sum + size, 0);
    const pairs = this.nodes.length * (this.nodes.length - 1);
    return pairs === 0 ? 1 : routes / pairs;
  }

  /** Waits until every node has a kernel route to every other. */
  async converge(): Promise<void> {
    await waitFor('all routes', async () => (await this.routedShare()) === 1);
  }

  close(): Promise<void> {
    return this.sandbox.close();
  }

  private async wire(): Promise<void> {
    const script = [...this.medium.setUp];
    for (const { namespace, radios } of this.nodes) {
      script.push(`ip netns add ${namespace}`, `ip -n ${namespace} link set lo up`);
      for (const radio of radios) {
        const address = `${formatAddress(radio.address)}/${SUBNET_LENGTH}`;
        script.push(
          ...this.medium.addDevice(namespace, radio),
          `ip -n ${namespace} address add ${address} broadcast + dev ${radio.name}`,
          `ip -n ${namespace} link set ${radio.name} up`,
        );
      }
    }
    await this.applyAir();
    await this.sandbox.spawn(['sh', '-e'], script.join('\n')).output();
  }

  private applyAir(): Promise<void> {
    return this.medium.apply(this.air, this.sandbox, (name) => this.node(name).namespace);
  }
}
