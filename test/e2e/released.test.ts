import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { newKey } from '../../daemon/manetctl/keygen.ts';
import { TABLES } from '../../daemon/southbound/fib/plan.ts';
import { PROTOCOLS } from '../../protocols/engines.ts';
import { topologyOf, twoWay } from '../../scripts/lab/topology.ts';
import { buildRelease } from '../../scripts/released.ts';
import { eventually, openLab, pings, QUICK, untilCatching } from '../support/lab.ts';

/** A ring, so that there is a second path, on which each kind of node relays for the other. */
const MESH = topologyOf(...['ab', 'bc', 'cd', 'de', 'ea'].map(([x, y]) => twoWay(x, y)));
const RELEASED = ['b', 'd'];
const PAIRS = MESH.nodes.flatMap((from) =>
  MESH.nodes.filter((to) => to !== from).map((to) => [from, to]),
);

/** The pairs whose route does not end at the destination, or visits a node twice. */
const astray = (pathOf) =>
  PAIRS.filter(([from, to]) => {
    const path = pathOf(from, to);
    return path.at(-1) !== to || new Set(path).size < path.length;
  });

async function astrayInKernels(lab, table) {
  const nextHops = await lab.nextHops(table);
  return astray((from, to) => {
    const path = [from];
    while (path.at(-1) && path.at(-1) !== to && path.length <= MESH.nodes.length) {
      path.push(nextHops.get(path.at(-1)).get(to));
    }
    return path;
  });
}

async function astrayInSourceRoutes(lab) {
  const reports = await Promise.all(lab.nodes.map((node) => node.query({ command: 'routes' })));
  return astray((from, to) => {
    const { routes } = reports[MESH.nodes.indexOf(from)];
    const hops = routes.find(({ node }) => node === lab.node(to).address)?.sourceRoute ?? [];
    return [from, ...hops.map((hop) => lab.nodeAt(hop.to).name)];
  });
}

async function faults(lab, protocol) {
  const answered = await Promise.all(
    PAIRS.map(([from, to]) => pings(lab.node(from), lab.node(to).address)),
  );
  const unanswered = PAIRS.filter((_, index) => !answered[index]);
  if (protocol.endsWith('lbsr')) return { unanswered, astray: await astrayInSourceRoutes(lab) };
  const tables = [
    'main',
    ...(['auto', 'pd-olsr'].includes(protocol) ? [TABLES.udp, TABLES.tcp] : []),
  ];
  const all = await Promise.all(tables.map((table) => astrayInKernels(lab, table)));
  return { unanswered, astray: all.flat() };
}

test.for(PROTOCOLS.flatMap((protocol) => ['without', 'with'].map((key) => [protocol, key])))(
  'released and new nodes have all routes and no loop under %s, %s a key',
  async ([protocol, key]) => {
    const { manetd } = await buildRelease();
    const lab = await openLab(MESH);
    for (const name of RELEASED) lab.node(name).program = manetd;
    const security = key === 'with' ? lab.keyed([newKey()]) : {};
    await lab.startDaemons({ mesh: { protocol }, olsr: QUICK, ...security });
    const isReleased = ({ daemon }) =>
      readFileSync(`/proc/${daemon.pid}/cmdline`, 'utf8').includes(manetd);
    expect(lab.nodes.filter(isReleased).map(({ name }) => name)).toEqual(RELEASED);

    await (/auto|olsr/.test(protocol) ? lab.converge() : untilCatching(lab));
    await eventually(() => faults(lab, protocol)).toEqual({ unanswered: [], astray: [] });
  },
);
