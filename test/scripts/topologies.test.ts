import { expect, test } from 'vitest';
import { readNetJson } from '../../scripts/lab/netjson.ts';
import { lattice } from '../../scripts/lab/topologies.ts';
import { referenceFile, scratchFile } from '../support/files.ts';
import { distances, zoneOf } from '../support/graphs.ts';

const graph = (links, nodes = ['x', 'y']) =>
  readNetJson(
    scratchFile(
      'graph.json',
      JSON.stringify({ type: 'NetworkGraph', nodes: nodes.map((id) => ({ id })), links }),
    ),
  );
const show = ({ links }) => links.map(({ from, to, loss }) => `${from}>${to} ${loss}`);

test("the lattices are the papers'", () => {
  expect(zoneOf(distances(lattice(3)), 'i').join('')).toBe('dehijmn');
  expect(lattice(4).rows.map(({ length }) => length)).toEqual([4, 5, 6, 7, 6, 5, 4]);
  expect([lattice(3).links.length, lattice(4).links.length]).toEqual([84, 180]);
});

test('a NetJSON link is two-way, unless its delivery ratios or a second entry say otherwise', () => {
  const xy = (properties) => ({ source: 'x', target: 'y', cost: 1, properties });
  expect(show(graph([xy()]))).toEqual(['x>y 0', 'y>x 0']);
  expect(show(graph([xy({ forward_delivery: 0.75, reverse_delivery: 0 })]))).toEqual(['x>y 0.25']);
  expect(show(graph([xy({ forward_delivery: 0.5 }), { source: 'y', target: 'x' }]))).toEqual([
    'x>y 0.5',
    'y>x 0',
  ]);
});

test('a wrong NetJSON file is refused, with the place', () => {
  expect(() => graph([{ source: 'x', target: 'z' }])).toThrow(
    'links.0: "z" is not among the nodes',
  );
  expect(() => graph([{ source: 'x', target: 'y', properties: { forward_delivery: 80 } }])).toThrow(
    'links.0.properties.forward_delivery',
  );
  expect(() => graph([], ['x', 'x'])).toThrow('node "x" is listed twice');
  expect(() => readNetJson(scratchFile('graph.json', '{'))).toThrow(
    'graph.json: not a NetworkGraph',
  );
});

test('a real community mesh loads', (context) => {
  const { nodes, links } = readNetJson(referenceFile(context, 'topologies/freifunk-leipzig.json'));
  expect([nodes.length, links.length]).toEqual([87, 2 * 198]);
});

const foreign = (fields) => {
  const warnings = [];
  const file = scratchFile('graph.json', JSON.stringify({ type: 'NetworkGraph', ...fields }));
  return { ...readNetJson(file, (warning) => warnings.push(warning)), warnings };
};

test.each([1, 1024])(
  "another daemon's ETX in units of %d is loss, and its aliases are one node",
  (unit) => {
    const topology = foreign({
      metric: 'ETX',
      nodes: [{ id: 'x2' }, { id: 'x', local_addresses: ['x2', 'x3'] }, { id: 'y' }],
      links: [
        { source: 'x2', target: 'y', cost: 16 * unit },
        { source: 'y', target: 'x3', cost: 4 * unit },
        { source: 'x', target: 'x2', cost: unit },
      ],
    });
    expect([topology.nodes, show(topology)]).toEqual([
      ['x', 'y'],
      ['x>y 0.5', 'y>x 0.5'],
    ]);
  },
);

test('every label is kept, and what cannot be used is said', () => {
  const labels = ['避難所', 'Shelter #2', undefined, '避難所'];
  const { nodes, warnings } = foreign({
    metric: 'TQ',
    nodes: labels.map((label, index) => ({ id: `n${index}`, label })),
    links: [{ source: 'n0', target: 'n1', cost: 200 }],
  });
  expect(nodes).toEqual(['避難所', 'Shelter #2', 'n2', 'n3']);
  expect(warnings).toEqual(
    [/node "n3" goes by its id/, /"metric" is not ETX/].map((one) => expect.stringMatching(one)),
  );
  expect(() => readNetJson('/dev/zero')).toThrow('larger than the limit of 16 MB');
});
