import { parseConfig } from '../../daemon/config/config.ts';
import { broadcastMs } from '../../protocols/core/air/airtime.ts';
import { createEngine } from '../../protocols/engines.ts';
import { VirtualNetwork } from '../../scripts/sim/network.ts';

export const configOf = (name, extra = '') =>
  parseConfig('test', Buffer.from(`[mesh]\ninterface=mesh0\nname=${name}\n${extra}`));

/** Whole engines, as the daemon makes them. `extra` has further lines for some nodes' files. */
export function configuredNetwork(protocol, topology, { extra = {}, key, ...options } = {}) {
  const network = new VirtualNetwork(topology, {
    createEngine: (name, random) =>
      createEngine(protocol, configOf(name, extra[name]), random, key),
    ...options,
  });
  return withShortcuts(network);
}

export function withShortcuts(network) {
  return Object.assign(network, {
    summary: (name) => network.node(name).engine.reports.summary(),
    ping(from, to, waitMs = 3000) {
      const ping = network.pings.send(from, to);
      network.run(waitMs);
      return ping;
    },
  });
}

export const lossy = ({ nodes, links }, loss) => ({
  nodes,
  links: links.map((link) => ({ ...link, loss })),
});

/** Runs the network, and adds up its datagrams. Their air is that of broadcasts at 1 Mbit/s. */
export function meter(network, durationMs, counts = () => true) {
  const total = { packets: 0, airMs: 0 };
  network.onSend = (_, datagram) => {
    if (!counts(datagram)) return;
    total.packets++;
    total.airMs += broadcastMs(datagram.payload.length);
  };
  network.run(durationMs);
  network.onSend = undefined;
  return total;
}
