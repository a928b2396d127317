import { formatAddress, parseAddress } from '../../protocols/core/address.ts';
import { PROBE_DEFAULTS } from '../../protocols/core/probing/parameters.ts';
import { createEngine as createNode } from '../../protocols/engines.ts';
import { LOAD_DEFAULTS } from '../../protocols/olsr/load/parameters.ts';
import { OLSR_DEFAULTS, OLSR_PORT } from '../../protocols/olsr/parameters.ts';
import { PERFECT } from '../../protocols/olsr/quality.ts';
import { LinkType, NeighborType } from '../../protocols/olsr/wire/bodies.ts';
import {
  decodeBody,
  decodePacket,
  encodeBody,
  encodePacket,
  MessageType,
} from '../../protocols/olsr/wire/packet.ts';
import { VirtualNetwork } from '../../scripts/sim/network.ts';

export const ip = parseAddress;

/** OLSR as RFC 3626 has it. */
export const RFC = { metric: 'hop', timers: 'rfc' };

/** Long enough for HELLOs, MPRs and two rounds of TCs. */
export const CONVERGENCE_MS = 25_000;

/** `nodes` overrides the options for single nodes. `load: false` gives plain OLSR. */
export function olsrNetwork(
  topology,
  { nodes = {}, seed = 1, mtu = 1500, wired = [], ...shared } = {},
) {
  const createEngine = (name, random) => {
    const { load = {}, ...olsr } = { ...shared, ...nodes[name] };
    const settings = {
      olsr: { ...OLSR_DEFAULTS, ...olsr },
      load: { ...LOAD_DEFAULTS, ...load },
      probe: PROBE_DEFAULTS,
    };
    return createNode(load ? 'pd-olsr' : 'olsr', settings, random);
  };
  return new VirtualNetwork(topology, { createEngine, seed, mtu, wired });
}

export function converged(topology, options = {}) {
  const network = olsrNetwork(topology, options);
  network.run(CONVERGENCE_MS);
  return network;
}

/** Records every packet from now on, decoded. */
export function capture(network) {
  const packets = [];
  network.onSend = (node, { interface: name, port, payload }) => {
    if (port !== OLSR_PORT) return;
    const messages = decodePacket(payload).messages.map((m) => ({ ...m, body: decodeBody(m) }));
    packets.push({ atMs: network.nowMs, sender: node.name, name, size: payload.length, messages });
  };
  return packets;
}

export const messagesOf = (packets, kind) =>
  packets.flatMap((packet) =>
    packet.messages.filter(({ body }) => body?.kind === kind).map((m) => ({ ...packet, ...m })),
  );

/** One real node, `a` at 10.0.0.1, among neighbours whose packets the test writes. */
export function loneNode(options = {}) {
  const network = olsrNetwork({ nodes: ['a'], links: [] }, { ...RFC, ...options });
  const node = network.node('a');
  let messageSequence = 0;

  const deliver = (source, payload) =>
    node.dispatch({ type: 'datagram', interface: 'mesh0', port: OLSR_PORT, source, payload });

  const perfect = (group) => ({ qualities: group.addresses.map(() => PERFECT), ...group });
  const inDialect = (groups) =>
    options.metric === 'etx'
      ? { kind: 'lqHello', groups: groups.map(perfect) }
      : { kind: 'hello', groups };

  const peer = (text) => {
    const address = ip(text);
    let packetSequence = 0;
    const message = (body, header = {}) => ({
      type: MessageType[body?.kind],
      payload: body && encodeBody(body),
      validityMs: 6000,
      originator: address,
      ttl: 255,
      hopCount: 0,
      sequence: ++messageSequence & 0xffff,
      ...header,
    });
    const sendAll = (messages) => {
      deliver(address, encodePacket({ sequence: ++packetSequence, messages }));
      network.run(100);
    };
    const send = (body, header = {}) => sendAll([message(body, header)]);
    const hello = (groups = [], { willingness = 3, ...header } = {}) =>
      send({ ...inDialect(groups), intervalMs: 2000, willingness }, { ttl: 1, ...header });
    /** Becomes a symmetric neighbour for an hour. */
    const befriend = ({ others = [], mpr = false, willingness = 3 } = {}) =>
      hello(
        [
          listing('symmetric', mpr ? 'mpr' : 'symmetric', '10.0.0.1'),
          listing('symmetric', 'symmetric', ...others),
        ],
        { validityMs: 3_600_000, willingness },
      );
    const skipPackets = (count) => (packetSequence += count);
    return { address, message, sendAll, send, hello, befriend, skipPackets };
  };

  const via = (destination, traffic = 'all') => {
    const nextHop = node.nextHop(ip(destination), traffic);
    return nextHop && formatAddress(nextHop.address);
  };
  return {
    network,
    node,
    reports: node.engine.reports,
    sent: capture(network),
    peer,
    deliver,
    via,
  };
}

export const listing = (link, neighbor, ...addresses) => ({
  linkType: LinkType[link],
  neighborType: NeighborType[neighbor],
  addresses: addresses.map(ip),
});

export const tc = (ansn, ...neighbors) => ({ kind: 'tc', ansn, neighbors: neighbors.map(ip) });
