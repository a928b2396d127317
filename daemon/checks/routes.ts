/** Other programs' routes and rules that take the mesh's traffic. */
import {
  contains,
  covers,
  formatPrefix,
  overlaps,
  type Prefix,
} from '../../protocols/core/address.ts';
import { isUplink, type KernelRoute, MAIN_TABLE } from '../linux/routes.ts';
import { type Finding, problem } from '../model/finding.ts';
import { deviceName, type MeshHost, sampleOf } from './mesh-host.ts';

const MAX_LOOKUPS = 64;
/** Any, TCP and UDP. */
const IP_PROTOCOLS = [undefined, 6, 17];
/** 172.31.0.0/16 and those below it. Docker takes its networks from the other end. */
const SPARE_NETWORKS = Array.from({ length: 16 }, (_, index) => ({
  address: 0xac1f0000 - index * 0x10000,
  length: 16,
}));

export async function checkRoutes(host: MeshHost): Promise<Finding[]> {
  const { ours, foreign } = await host.kernel.listRoutes();
  return [
    ...findOverlaps(host, foreign),
    ...(await findCaptures(host, ours)),
    ...findUnserved(host, foreign),
  ];
}

/** For a prefix that another node has or announces. */
export function describeClash(prefix: Prefix): Finding {
  return problem(
    'clash',
    `another node has ${formatPrefix(prefix)}, which gets no route: this node is on that network itself`,
    'give one of the two networks other addresses',
  );
}

function findOverlaps(host: MeshHost, foreign: readonly KernelRoute[]): Finding[] {
  const isFree = (spare: Prefix): boolean =>
    !foreign.some(({ prefix }) => prefix.length >= 8 && overlaps(spare, prefix));
  return host.networks.flatMap((network) => {
    const inside = foreign.find(
      ({ table, prefix, via }) =>
        table === MAIN_TABLE &&
        covers(network, prefix) &&
        !host.meshDevices.includes(deviceName(host, via?.deviceIndex) ?? ''),
    );
    if (!inside) return [];
    const device = deviceName(host, inside.via?.deviceIndex);
    const spare = formatPrefix(SPARE_NETWORKS.find(isFree) ?? network);
    return problem(
      'routes',
      `the route to ${formatPrefix(inside.prefix)}${device ? ` on ${device}` : ''} is inside the ` +
        `mesh's network ${formatPrefix(network)}, so each may hide hosts of the other`,
      `move the mesh; on every node, run: sudo manetctl setup --address auto --prefix ${spare}`,
    );
  });
}

/** A default route is left out: to take that is what a VPN is for. */
async function findCaptures(host: MeshHost, ours: readonly KernelRoute[]): Promise<Finding[]> {
  const { kernel, networks, meshDevices } = host;
  const [first] = (await kernel.listRules()).foreign;
  if (!first) return [];
  const routes = ours.filter(({ table, prefix }) => table === MAIN_TABLE && prefix.length >= 8);
  const findings = new Map<string, Finding>();
  for (const { prefix } of routes.sort(widestFirst).slice(0, MAX_LOOKUPS)) {
    const whole = formatPrefix(networks.find((one) => contains(one, prefix.address)) ?? prefix);
    for (const ipProtocol of findings.has(whole) ? [] : IP_PROTOCOLS) {
      const way = await kernel.lookUp(sampleOf(prefix), ipProtocol);
      const device = deviceName(host, way?.deviceIndex);
      if (meshDevices.includes(device ?? '') || device === 'lo' || way?.table === MAIN_TABLE)
        continue;
      const fate = way
        ? `sends it to ${device ?? 'another network'}, by table ${way.table}`
        : 'refuses it';
      findings.set(
        whole,
        problem(
          'routes',
          `this node's traffic for ${whole} does not reach the mesh: another program's rule ${fate}`,
          'let that program allow the local network; for now, run: ' +
            `sudo ip rule add to ${whole} lookup main priority ${first.priority - 1}`,
        ),
      );
    }
  }
  return [...findings.values()];
}

/** What this node announces and cannot reach. */
function findUnserved(host: MeshHost, foreign: readonly KernelRoute[]): Finding[] {
  const findings: Finding[] = [];
  for (const announced of host.config.olsr.announce) {
    const serves = (route: KernelRoute): boolean =>
      announced.length === 0
        ? isUplink(route)
        : !route.isLinkLocal && route.via !== undefined && overlaps(route.prefix, announced);
    if (foreign.some(serves)) continue;
    findings.push(
      problem(
        'routes',
        `this node announces ${formatPrefix(announced)}, and has no route of its own there`,
        'check its cable and its DHCP lease, or take it out of "announce" in [olsr]',
      ),
    );
  }
  return findings;
}

function widestFirst(a: KernelRoute, b: KernelRoute): number {
  return a.prefix.length - b.prefix.length;
}
