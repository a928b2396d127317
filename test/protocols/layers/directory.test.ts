import { describe, expect, test } from 'vitest';
import { parseConfig } from '../../../daemon/config/config.ts';
import { createEngine, PROTOCOLS } from '../../../protocols/engines.ts';
import { DIRECTORY_PORT, MAX_RECORDS } from '../../../protocols/layers/directory/parameters.ts';
import { decodeMessage, encodeMessage } from '../../../protocols/layers/directory/wire.ts';
import { chain, lattice, oneWayRing } from '../../../scripts/lab/topologies.ts';
import { twoWay } from '../../../scripts/lab/topology.ts';
import { VirtualNetwork } from '../../../scripts/sim/network.ts';
import { keyring } from '../../support/keyed.ts';

const DEFAULTS = parseConfig('test', Buffer.from('[mesh]\ninterface = mesh0'));

/** Each node is called by its letter, unless `names` says otherwise when it boots. */
function mesh(protocol, topology, { names = {}, key = undefined } = {}) {
  const network = new VirtualNetwork(topology, {
    createEngine(node, random) {
      const name = node in names ? names[node] : node;
      return createEngine(protocol, { ...DEFAULTS, name }, random, key);
    },
  });
  const sent = { packets: 0, bytes: 0 };
  network.onSend = (_, { port, payload }) => {
    if (port !== DIRECTORY_PORT) return;
    sent.packets++;
    sent.bytes += payload.length + 28;
  };
  const records = (node) => network.node(node).engine.reports.nodeRecords(network.nowMs);
  const known = (node) =>
    records(node)
      .map(({ name }) => name)
      .sort();
  const hear = (node, payload) =>
    network.node(node).dispatch({
      ...{ type: 'datagram', interface: 'mesh0', port: DIRECTORY_PORT },
      ...{ source: 0x0a0000fe, payload },
    });
  return Object.assign(network, { sent, records, known, hear });
}

const record = (address, name, serial = 1) => {
  return { address, serial, name: Uint8Array.from(name), isWatching: false, load: undefined };
};

describe.each(PROTOCOLS)('under %s', (protocol) => {
  test(
    'all know all names, for under 1,500 bytes each, and then say no more',
    { tags: 'slow' },
    () => {
      const topology = lattice(3);
      const network = mesh(protocol, topology);
      network.pings.send('a', 's');
      network.run(8000);
      for (const node of topology.nodes) expect(network.known(node)).toEqual(topology.nodes);
      expect(network.sent.bytes / 19).toBeLessThan(1500);
      network.sent.packets = 0;
      network.run(30_000);
      expect(network.sent.packets).toBe(0);
    },
  );
});

test('an on-demand mesh is silent until a name is wanted', () => {
  const network = mesh('pabr', chain(4));
  network.run(60_000);
  expect(network.sent.packets).toBe(0);
  network.node('a').dispatch({ type: 'names-wanted' });
  network.run(2000);
  expect(network.known('a')).toEqual([...'abcd']);
});

test('a node that comes back under another name is known by it, and knows the rest', () => {
  const names = {};
  const network = mesh('auto', chain(4), { names, key: keyring(1) });
  network.run(10_000);
  for (const name of ['zebra', 'aardvark', 'b']) {
    names.a = name;
    network.boot('a');
    network.run(5000);
    expect(network.known('d')).toEqual([name, ...'bcd'].sort());
    expect(network.known('a')).toEqual(network.known('d'));
  }
});

test('names cross one-way links, also to a node that has restarted', () => {
  const network = mesh('c-lbsr', oneWayRing(5));
  network.pings.send('a', 'c');
  network.run(5000);
  expect(network.known('a')).toEqual([...'abcde']);
  network.boot('a');
  network.pings.send('a', 'c');
  network.run(8000);
  expect(network.known('a')).toContain('c');
});

test('a question does not go round a long ring for ever', () => {
  const network = mesh('c-lbsr', oneWayRing(24));
  network.hear('a', encodeMessage({ reach: 255, wanted: [0x0a0000aa], records: [] }));
  network.run(60_000);
  network.sent.packets = 0;
  network.run(60_000);
  expect(network.sent.packets).toBe(0);
});

test('two meshes that meet over a link that loses half learn each other', () => {
  const network = mesh('olsr', chain(6));
  network.air.cut(twoWay('c', 'd'));
  network.run(20_000);
  expect(network.known('a')).toEqual([...'abc']);
  network.air.connect(twoWay('c', 'd', { loss: 0.5 }));
  network.run(120_000);
  expect([network.known('a'), network.known('f')]).toEqual([[...'abcdef'], [...'abcdef']]);
});

test('the asking for a name that never comes dies down', { tags: 'slow' }, () => {
  const network = mesh('olsr', chain(3), { names: { c: undefined } });
  network.run(3_600_000);
  expect(network.known('a')).toEqual([...'ab']);
  expect(network.sent.packets).toBeLessThan(70);
  network.sent.packets = 0;
  network.run(3_600_000);
  expect(network.sent.packets).toBe(0);
});

test('distant load is told only while a map is open', { tags: 'slow' }, () => {
  const network = mesh('pd-olsr', chain(6));
  const loadAtF = () => network.records('a').find(({ name }) => name === 'f').load;
  network.flows = [{ from: 'f', to: 'e', udpKbps: 800 }];
  network.run(20_000);
  expect(loadAtF()).toBeNull();

  const look = (seconds) => {
    for (let left = seconds; left > 0; left--) {
      network.node('a').dispatch({ type: 'map-open' });
      network.run(1000);
    }
  };
  look(3);
  expect(loadAtF()).toEqual({ udpKbps: 800, tcpSessions: 0 });
  look(120);
  expect(loadAtF()).toEqual({ udpKbps: 800, tcpSessions: 0 });
  network.run(150_000);
  network.sent.packets = 0;
  network.run(150_000);
  expect([network.sent.packets, loadAtF()]).toEqual([0, null]);
});

test('a long name is cut between letters, and bytes that are no text do no harm', () => {
  const network = mesh('olsr', chain(2), { names: { b: '災'.repeat(30) } });
  network.run(3000);
  network.hear('a', encodeMessage({ reach: 0, wanted: [], records: [record(0x0a000009, [0xff])] }));
  expect(network.known('a')).toEqual(['a', '災'.repeat(21), '\ufffd']);
});

test('a message has the documented bytes, and a damaged one is counted', () => {
  const load = { udpKbps: 513, tcpSessions: 2 };
  const records = [{ ...record(0x0a000002, [98], 7), isWatching: true, load }];
  const message = { reach: 1, wanted: [0x0a000003], records };
  const bytes = Uint8Array.of(
    1,
    1,
    1,
    10,
    0,
    0,
    3,
    15,
    10,
    0,
    0,
    2,
    0,
    0,
    0,
    7,
    3,
    1,
    98,
    2,
    1,
    0,
    2,
  );
  expect(encodeMessage(message)).toEqual(bytes);
  expect(decodeMessage(bytes)).toEqual(message);

  const network = mesh('olsr', chain(1));
  const tooLong = encodeMessage({ ...message, records: [record(0x0a000002, Array(64).fill(97))] });
  for (const bad of [[], [2, 0, 0], bytes.subarray(0, -1), tooLong])
    network.hear('a', Uint8Array.from(bad));
  expect(network.node('a').engine.reports.summary().counters.badCards).toBe(4);
  expect(network.known('a')).toEqual(['a']);
});

test('a flooding sender can fill the table only so far, and be answered only so fast', () => {
  const network = mesh('olsr', chain(1));
  for (let count = 0; count < 5000; count++) {
    const records = [record(0x0a010000 + count, [120])];
    network.hear('a', encodeMessage({ reach: 9, wanted: [], records }));
    network.run(1);
  }
  expect(network.records('a').length).toBeLessThanOrEqual(MAX_RECORDS + 1);
  expect(network.sent.packets).toBeLessThanOrEqual(50);
});
