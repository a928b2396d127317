import { readFileSync } from 'node:fs';
import * as v from 'valibot';
import { errorMessage, UsageError } from '../../daemon/base/failure.ts';
import { oneWay, type Topology } from './topology.ts';

const DELIVERY = v.optional(v.pipe(v.number(), v.minValue(0), v.maxValue(1)), 1);

const NETWORK_GRAPH = v.pipe(
  v.string(),
  v.parseJson(),
  v.object({
    type: v.literal('NetworkGraph'),
    nodes: v.pipe(
      v.array(v.object({ id: v.string(), label: v.optional(v.unknown()) })),
      v.nonEmpty('expected at least one node'),
    ),
    links: v.array(
      v.object({
        source: v.string(),
        target: v.string(),
        properties: v.optional(
          v.object({ forward_delivery: DELIVERY, reverse_delivery: DELIVERY }),
          {},
        ),
      }),
    ),
  }),
);

/**
 * Reads a NetJSON NetworkGraph. A link works both ways, with the delivery ratios in its properties;
 * a ratio of 0 makes it one-way. Where the file lists both directions, each speaks for itself.
 * Nodes go by their labels if those are all different words, and otherwise by their ids.
 */
export function readNetJson(file: string): Topology {
  const refuse = (problem: string): UsageError => new UsageError(`${file}: ${problem}`);
  let text;
  try {
    text = new TextDecoder().decode(readFileSync(file));
  } catch (error) {
    throw refuse(errorMessage(error));
  }
  const parsed = v.safeParse(NETWORK_GRAPH, text);
  if (!parsed.success) {
    const [issue] = parsed.issues;
    throw refuse(`${v.getDotPath(issue) ?? 'not a NetworkGraph'}: ${issue.message}`);
  }

  const nodes = parsed.output.nodes.map(({ id }) => id);
  const repeated = nodes.find((id, index) => nodes.indexOf(id) !== index);
  if (repeated !== undefined) throw refuse(`node "${repeated}" is listed twice`);

  const labels = parsed.output.nodes.map(({ label }) => label).filter(isWord);
  const names = new Set(labels).size === nodes.length ? labels : nodes;
  const nameOf = (id: string): string => names[nodes.indexOf(id)] ?? id;

  const listed = new Set(parsed.output.links.map(({ source, target }) => `${source}\n${target}`));
  const links = parsed.output.links.flatMap(({ source, target, properties }, index) => {
    const unknown = [source, target].find((id) => !nodes.includes(id));
    if (unknown !== undefined) throw refuse(`links.${index}: "${unknown}" is not among the nodes`);
    const forward = oneWay(nameOf(source), nameOf(target), {
      loss: 1 - properties.forward_delivery,
    });
    const reverse = oneWay(nameOf(target), nameOf(source), {
      loss: 1 - properties.reverse_delivery,
    });
    return listed.has(`${target}\n${source}`) ? forward : [...forward, ...reverse];
  });
  return { nodes: names, links: links.filter(({ loss }) => loss < 1) };
}

function isWord(label: unknown): label is string {
  return typeof label === 'string' && /^\w[\w.-]*$/.test(label);
}
