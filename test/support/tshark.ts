import { execFileSync } from 'node:child_process';
import { formatAddress } from '../../protocols/core/address.ts';
import { lqOf, nlqOf } from '../../protocols/olsr/quality.ts';
import { decodeBody, decodePacket } from '../../protocols/olsr/wire/packet.ts';

export const tshark = (file, ...options) =>
  execFileSync('tshark', ['-n', '-r', file, ...options], {
    encoding: 'utf8',
    maxBuffer: 2 ** 28,
    stdio: 'pipe',
  });

const list = (value) => [value ?? []].flat();

/** Each OLSR packet of a capture twice, in one shape: as tshark reads it, and as we do. */
export function readBothWays(file) {
  const frames = JSON.parse(
    tshark(file, '-Y', 'olsr', '-T', 'json', '--no-duplicate-keys', '-J', 'udp olsr'),
  );
  const layers = frames.map((frame) => frame._source.layers);
  return {
    theirs: layers.map(({ olsr }) => ({
      sequence: Number(olsr['olsr.packet_seq_num']),
      messages: list(olsr['olsr.message_tree']).map(theirMessage),
    })),
    ours: layers.map(({ udp }) => {
      const { sequence, messages } = decodePacket(
        Buffer.from(udp['udp.payload'].replaceAll(':', ''), 'hex'),
      );
      return { sequence, messages: messages.map(ourMessage) };
    }),
  };
}

const theirQualities = (tree) =>
  list(tree['olsr.neighbor_tree']).map((entry) => [
    entry['olsr.neighbor_addr'],
    Number(entry['olsr.lq']),
    Number(entry['olsr.nlq']),
  ]);

const ourQualities = (addresses, qualities) =>
  addresses.map((address, index) => [
    formatAddress(address),
    lqOf(qualities[index]),
    nlqOf(qualities[index]),
  ]);

function theirMessage(tree) {
  const number = (name) => Number(tree[`olsr.${name}`]);
  const all = (name, from = tree) => list(from[`olsr.${name}`]);
  const bodies = {
    1: () => [
      number('htime'),
      number('willingness'),
      all('link_type_tree').map((group, index) => [
        Number(all('link_type')[index]),
        all('neighbor_addr', group),
      ]),
    ],
    2: () => [number('ansn'), all('neighbor_addr')],
    201: () => [number('htime'), all('link_type_tree').flatMap(theirQualities)],
    202: () => [number('ansn'), theirQualities(tree)],
    3: () => all('interface_addr'),
    4: () => [all('network_addr'), all('netmask')],
  };
  return {
    type: number('message_type'),
    header: ['vtime', 'message_size', 'ttl', 'hop_count', 'message_seq_num'].map(number),
    originator: tree['olsr.origin_addr'],
    body: bodies[number('message_type')]?.(),
  };
}

function ourMessage(message) {
  const { type, validityMs, payload, ttl, hopCount, sequence, originator } = message;
  const bodies = {
    1: ({ intervalMs, willingness, groups }) => [
      intervalMs / 1000,
      willingness,
      groups.map((group) => [
        group.neighborType * 4 + group.linkType,
        group.addresses.map(formatAddress),
      ]),
    ],
    2: ({ ansn, neighbors }) => [ansn, neighbors.map(formatAddress)],
    201: ({ intervalMs, groups }) => [
      intervalMs / 1000,
      groups.flatMap((group) => ourQualities(group.addresses, group.qualities)),
    ],
    202: ({ ansn, neighbors, qualities }) => [ansn, ourQualities(neighbors, qualities)],
    3: ({ addresses }) => addresses.map(formatAddress),
    4: ({ networks }) =>
      ['address', 'netmask'].map((field) =>
        networks.map((network) => formatAddress(network[field])),
      ),
  };
  return {
    type,
    header: [validityMs / 1000, 12 + payload.length, ttl, hopCount, sequence],
    originator: formatAddress(originator),
    body: bodies[type]?.(decodeBody(message)),
  };
}

export const typesIn = (packets) =>
  [...new Set(packets.flatMap(({ messages }) => messages.map(({ type }) => type)))].sort(
    (a, b) => a - b,
  );
