import * as v from 'valibot';
import { errorMessage, UsageError } from '../../daemon/base/failure.ts';
import { readSmallFile } from '../../daemon/base/small-file.ts';
import { decodeText } from '../../daemon/config/ini-file.ts';
import { nodeName } from '../../daemon/config/values.ts';
import { type Link, oneWay, type Topology } from './topology.ts';

const MAX_FILE_BYTES = 16_000_000;
/** Some of olsrd's feeds give costs in this unit. */
const OLSRD_UNIT = 1024;

const DELIVERY = v.optional(v.pipe(v.number(), v.minValue(0), v.maxValue(1)));
const NODE = v.object({
  id: v.string(),
  label: v.optional(v.unknown()),
  local_addresses: v.nullish(v.array(v.string()), []),
});
const NETWORK_GRAPH = v.pipe(
  v.string(),
  v.parseJson(),
  v.object({
    type: v.literal('NetworkGraph'),
    metric: v.optional(v.unknown()),
    nodes: v.pipe(v.array(NODE), v.nonEmpty('expected at least one node')),
    links: v.array(
      v.object({
        source: v.string(),
        target: v.string(),
        cost: v.optional(v.unknown()),
        properties: v.nullish(
          v.object({ forward_delivery: DELIVERY, reverse_delivery: DELIVERY }),
          {},
        ),
      }),
    ),
  }),
);

type Graph = v.InferOutput<typeof NETWORK_GRAPH>;
type Complaint = (problem: string) => void;

/** Reads a NetJSON NetworkGraph, as docs/lab.md describes. @throws UsageError */
export function readNetJson(file: string, warn: Complaint = console.error): Topology {
  const complain: Complaint = (problem) => warn(`${file}: ${problem}`);
  try {
    const parsed = v.safeParse(
      NETWORK_GRAPH,
      decodeText(readSmallFile(file, MAX_FILE_BYTES)).trim(),
    );
    if (!parsed.success) {
      const [issue] = parsed.issues;
      throw new Error(`${v.getDotPath(issue) ?? 'not a NetworkGraph'}: ${issue.message}`);
    }
    const names = namesOf(parsed.output.nodes, complain);
    return { nodes: [...new Set(names.values())], links: linksOf(parsed.output, names, complain) };
  } catch (error) {
    throw new UsageError(`${file}: ${errorMessage(error)}`);
  }
}

/** By every id and further address. A node whose id another lists as its own is that other. */
function namesOf(nodes: Graph['nodes'], complain: Complaint): Map<string, string> {
  const ids = new Set<string>();
  const owners = new Map<string, Graph['nodes'][number]>();
  for (const node of nodes) {
    if (ids.has(node.id)) throw new Error(`node "${node.id}" is listed twice`);
    ids.add(node.id);
  }
  for (const node of [...nodes].sort(
    (a, b) => b.local_addresses.length - a.local_addresses.length,
  )) {
    const owner = owners.get(node.id) ?? node;
    for (const address of [node.id, ...node.local_addresses]) {
      if (!owners.has(address)) owners.set(address, owner);
    }
  }

  const names = new Map<string, string>();
  const taken = new Set<string>();
  for (const { id, label } of nodes.filter((node) => owners.get(node.id) === node)) {
    const wanted = typeof label === 'string' && label.trim() !== '' ? label.trim() : id;
    const isFree = wanted === id || !(taken.has(wanted) || ids.has(wanted));
    const name = isFree && nodeName.parse(wanted) !== undefined ? wanted : id;
    if (name !== wanted)
      complain(`node "${id}" goes by its id: its label is taken, or is not ${nodeName.allowed}`);
    taken.add(name);
    names.set(id, name);
  }
  for (const [address, { id }] of owners) names.set(address, names.get(id) ?? id);
  return names;
}

/** Where the file lists both directions, each speaks for itself. Of several links between two nodes, the best counts. */
function linksOf(graph: Graph, names: ReadonlyMap<string, string>, complain: Complaint): Link[] {
  const deliveryAt = deliveryByCost(graph, complain);
  const listed = new Set(graph.links.map(({ source, target }) => `${source}\n${target}`));
  const links = graph.links.flatMap(({ source, target, cost, properties }, index) => {
    const [from = '', to = ''] = [source, target].map((id) => {
      if (names.has(id)) return names.get(id);
      throw new Error(`links.${index}: "${id}" is not among the nodes`);
    });
    const byCost = Object.keys(properties).length > 0 ? 1 : deliveryAt(cost);
    const { forward_delivery = byCost, reverse_delivery = byCost } = properties;
    const forward = oneWay(from, to, { loss: 1 - forward_delivery });
    const reverse = oneWay(to, from, { loss: 1 - reverse_delivery });
    return listed.has(`${target}\n${source}`) ? forward : [...forward, ...reverse];
  });
  const best = new Map<string, Link>();
  for (const link of links.filter(({ from, to }) => from !== to)) {
    const key = `${link.from}\n${link.to}`;
    if (link.loss < (best.get(key)?.loss ?? 1)) best.set(key, link);
  }
  return [...best.values()];
}

/** ETX is one over the product of the two deliveries, which are taken to be equal. */
function deliveryByCost({ metric, links }: Graph, complain: Complaint): (cost: unknown) => number {
  const costs = links
    .filter(({ properties }) => Object.keys(properties).length === 0)
    .map(({ cost }) => Number(cost ?? 1));
  if (typeof metric === 'string' && /etx/i.test(metric)) {
    const wrong = links.findIndex(({ cost }) => !(Number(cost ?? 1) >= 0));
    if (wrong >= 0) throw new Error(`links.${wrong}.cost: expected an ETX, such as 1.5`);
    const unit = costs.every((cost) => cost >= OLSRD_UNIT) ? OLSRD_UNIT : 1;
    return (cost) => Math.min(1, Math.sqrt(unit / Number(cost ?? 1)));
  }
  if (costs.some((cost) => cost !== 1)) {
    complain('its costs are not turned into loss, since its "metric" is not ETX');
  }
  return () => 1;
}
