import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { createEngine, PROTOCOLS } from '../../../protocols/engines.ts';
import { DIRECTORY_PORT } from '../../../protocols/layers/directory/parameters.ts';
import * as directory from '../../../protocols/layers/directory/wire.ts';
import { NodeService } from '../../../protocols/layers/node-service.ts';
import { KIND, MAX_RECORDS, RECORDS_PORT } from '../../../protocols/layers/records/parameters.ts';
import { encodeMessage } from '../../../protocols/layers/records/wire.ts';
import { chain, lattice, oneWayRing } from '../../../scripts/lab/topologies.ts';
import { twoWay } from '../../../scripts/lab/topology.ts';
import { VirtualNetwork } from '../../../scripts/sim/network.ts';
import { configOf, lossy, meter } from '../../support/configured.ts';
import { keyring } from '../../support/keyed.ts';

const UNKNOWN_KIND = 200;
const isRecords = ({ port }) => port === RECORDS_PORT;

/** `protocolOf` and `names` may be changed before a `boot`, and `services` outlive one unless they are deleted. */
function mesh(protocol, topology, key) {
  const [services, names, protocolOf] = [new Map(), {}, {}];
  const network = new VirtualNetwork(topology, {
    createEngine(name, random) {
      if (!services.has(name)) services.set(name, new NodeService(random));
      return createEngine(
        protocolOf[name] ?? protocol,
        configOf(names[name] ?? name),
        random,
        key,
        services.get(name),
      );
    },
  });
  return Object.assign(network, {
    services,
    names,
    protocolOf,
    publish(name, text, lifetimeMs = Infinity, kind = UNKNOWN_KIND) {
      services.get(name).own.publish(kind, Buffer.from(text), network.nowMs + lifetimeMs);
      network.node(name).dispatch({ type: 'records-published' });
    },
    textsAt: (name) =>
      services
        .get(name)
        .records.ofKind(UNKNOWN_KIND)
        .map(({ body }) => Buffer.from(body).toString()),
    namesAt: (name) =>
      network
        .node(name)
        .engine.reports.nodeRecords(network.nowMs)
        .map((one) => one.name)
        .sort(),
  });
}

test.each(PROTOCOLS)(
  'under %s nothing is sent until a node has a record, nor after it has gone',
  (protocol) => {
    const network = mesh(protocol, chain(3));
    expect(meter(network, 20_000, isRecords).packets).toBe(0);
    network.publish('a', 'hello', 10_000);
    network.run(1000);
    expect(network.textsAt('c')).toEqual(['hello']);
    network.run(9100);
    expect(network.textsAt('c')).toEqual([]);
    expect(meter(network, 30_000, isRecords).packets).toBe(0);
  },
);

test('a record ends everywhere at the same moment, however late it came', () => {
  const network = mesh('pabr', chain(4));
  network.air.cut(twoWay('c', 'd'));
  network.publish('a', 'order', 60_000);
  network.run(30_000);
  network.air.connect(twoWay('c', 'd'));
  network.run(13_000);
  const [record] = network.services.get('d').records.ofKind(UNKNOWN_KIND);
  expect(Math.abs(record.expiresMs - 60_000)).toBeLessThan(10);
});

test('a change and a withdrawal reach a node that was out of reach', () => {
  const network = mesh('pabr', chain(3));
  network.publish('a', 'old');
  network.publish('b', 'brief');
  network.run(2000);
  network.air.cut(twoWay('b', 'c'));
  network.publish('a', 'new');
  network.publish('b', '');
  network.run(60_000);
  network.air.connect(twoWay('b', 'c'));
  network.run(13_000);
  expect(['a', 'b', 'c'].map(network.textsAt)).toEqual([['new'], ['new'], ['new']]);
});

test.each([undefined, keyring(1)])(
  'a node that starts late on a ring of one-way links gets them (%#)',
  (key) => {
    const network = mesh('c-lbsr', oneWayRing(5), key);
    network.publish('a', 'hello');
    network.run(60_000);
    network.services.delete('d');
    network.boot('d');
    network.run(60_000);
    expect(network.textsAt('d')).toEqual(['hello']);
  },
);

test('they outlive an engine, and cross nodes that differ in their protocol', () => {
  const network = mesh('olsr', chain(3), keyring(1));
  network.publish('a', 'first');
  network.run(3000);
  network.protocolOf.b = 'pabr';
  network.boot('b');
  expect(network.textsAt('b')).toEqual(['first']);
  network.publish('a', 'second');
  network.run(5000);
  expect(network.textsAt('c')).toEqual(['second']);
});

test(
  'a restarted node overrules what it said before, and what a dead one said expires',
  { tags: ['slow'] },
  () => {
    const network = mesh('pabr', chain(3));
    for (const text of ['one', 'two', 'three']) {
      network.publish('a', text);
      network.run(1000);
    }
    network.publish('c', 'last words');
    network.run(1000);
    network.node('c').halt();
    network.services.delete('a');
    network.boot('a');
    network.publish('a', 'afresh');
    network.run(3000);
    expect(network.textsAt('b')).toEqual(['afresh', 'last words']);
    network.run(4 * 3_600_000);
    expect(network.textsAt('b')).toEqual(['afresh']);
  },
);

test('at 30% loss all agree within seconds, and then say little', { tags: ['slow'] }, () => {
  const topology = lossy(lattice(3), 0.3);
  const network = mesh('pabr', topology);
  for (const name of topology.nodes) network.publish(name, name);
  network.run(15_000);
  expect(topology.nodes.map((name) => network.textsAt(name).length)).toEqual(Array(19).fill(19));
  network.run(30_000);
  // With no suppression, each would send ten.
  expect(meter(network, 80_000).packets / 19).toBeLessThan(7);
});

test('a record that has not come with its name is fetched only where release 0.1.0 may be why', () => {
  const network = mesh('pabr', chain(2));
  const [a, b] = network.nodes.values();
  const hearName = (address, serial) => {
    const card = { address, serial, name: Buffer.from('far'), isWatching: false };
    const payload = directory.encodeMessage({ reach: 0, wanted: [], records: [card] });
    const from = { interface: 'mesh0', port: DIRECTORY_PORT, source: b.address };
    a.dispatch({ type: 'datagram', ...from, payload });
  };
  const handle = vi.spyOn(a.engine, 'handle');
  const fetched = () =>
    handle.mock.results
      .flatMap(({ value }) => value.actions)
      .flatMap((action) => (action.type === 'fetch-records' ? action.node : []));

  hearName(b.address + 1, directory.nextSerial(0, 7));
  network.run(20_000);
  expect(network.namesAt('a')).toEqual(['a', 'b', 'far']);
  expect(fetched()).toEqual([]);
  hearName(b.address + 2, 1);
  network.run(4000);
  expect(fetched()).toEqual([b.address + 1]);
});

test('under OLSR one of two neighbours gives the digest, and under PABR both do', () => {
  const digests = ['olsr', 'pabr'].map((protocol) => {
    const network = mesh(protocol, chain(2));
    network.publish('a', 'hello');
    network.run(30_000);
    return meter(network, 80_000, isRecords).packets;
  });
  expect(digests.map((count) => Math.round(count / 10))).toEqual([1, 2]);
});

test.each(['auto', 'pabr'])(
  'under %s a new name reaches a node that was out of reach',
  (protocol) => {
    const network = mesh(protocol, chain(3));
    network.node('a').dispatch({ type: 'names-wanted' });
    network.run(10_000);
    network.air.cut(twoWay('b', 'c'));
    network.names.a = 'Shelter';
    network.services.delete('a');
    network.boot('a');
    network.node('a').dispatch({ type: 'names-wanted' });
    network.run(3000);
    network.air.connect(twoWay('b', 'c'));
    network.run(10_000);
    expect(network.namesAt('c')).toEqual(['Shelter', 'b', 'c']);
  },
);

test(
  'under OLSR a name goes an hour after its node, and comes back with it',
  { tags: ['slow'] },
  () => {
    const network = mesh('olsr', chain(2));
    network.run(10_000);
    network.air.cut(twoWay('a', 'b'));
    network.run(3_500_000);
    expect(network.namesAt('a')).toEqual(['a', 'b']);
    network.run(200_000);
    expect(network.namesAt('a')).toEqual(['a']);
    network.air.connect(twoWay('a', 'b'));
    network.run(60_000);
    expect(network.namesAt('a')).toEqual(['a', 'b']);
  },
);

test('no datagram makes it throw, and the store has a limit', { tags: ['slow'] }, () => {
  const network = mesh('auto', chain(2));
  const [a, b] = network.nodes.values();
  const hear = (payload) =>
    a.dispatch({
      type: 'datagram',
      interface: 'mesh0',
      port: RECORDS_PORT,
      source: b.address,
      payload,
    });
  const record = (origin, kind, body) => ({
    origin,
    kind,
    serial: 1,
    hops: 0,
    remainingMs: 60_000,
    body,
  });
  fc.assert(
    fc.property(fc.integer({ min: 1, max: 4 }), fc.uint8Array({ maxLength: 60 }), (type, bytes) => {
      hear(Uint8Array.of(1, type, ...bytes));
      const serial = network.nowMs;
      hear(
        encodeMessage({
          type: 'records',
          records: [{ ...record(b.address, KIND.networks, bytes), serial }],
        }),
      );
      network.run(20);
      a.engine.reports.routes();
    }),
  );
  for (let more = 1; more < 2 * MAX_RECORDS; more++)
    hear(
      encodeMessage({
        type: 'records',
        records: [record(b.address + more, UNKNOWN_KIND, Uint8Array.of(1))],
      }),
    );
  expect(network.services.get('a').records.held.entries.size).toBe(MAX_RECORDS);
});
