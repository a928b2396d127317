/** A trace is all that one node met in a simulated mesh. Played to a new engine, it has the same effect. */
import { parseConfig } from '../../daemon/config/config.ts';
import { formatPrefix, isRoutable } from '../../protocols/core/address.ts';
import { ByteReader, ByteWriter } from '../../protocols/core/bytes.ts';
import type { Engine } from '../../protocols/core/engine.ts';
import { readPacket } from '../../protocols/core/ipv4.ts';
import { seededRandom } from '../../protocols/core/random.ts';
import { createEngine, type Protocol } from '../../protocols/engines.ts';
import { type Keyring, MAC_BYTES } from '../../protocols/layers/auth/wire.ts';
import { diamondInRing } from '../lab/topologies.ts';
import { twoWay } from '../lab/topology.ts';
import { VirtualNetwork } from '../sim/network.ts';

/** With port 0, a program's packet that has no route. */
export interface Frame {
  readonly pauseMs: number;
  readonly port: number;
  readonly source: number;
  readonly bytes: Uint8Array;
}

export interface Subject {
  readonly protocol: Protocol;
  readonly isKeyed: boolean;
}

const MESH = diamondInRing();
const SETTINGS = parseConfig(
  'fuzz',
  Buffer.from(
    '[mesh]\ninterface = mesh0\nname = fuzz\n[olsr]\nload_rule = path-sum\nannounce = 192.168.0.0/24',
  ),
);
/** It takes any MAC, so that damage gets past it, as a key holder's would. */
const CREDULOUS: Keyring = { sign: () => new Uint8Array(MAC_BYTES), verify: () => true };
const FRAME_HEADER_BYTES = 10;

function engineFor({ protocol, isKeyed }: Subject, name: string): Engine {
  const random = seededRandom(name.charCodeAt(0));
  return createEngine(protocol, SETTINGS, random, isKeyed ? CREDULOUS : undefined);
}

export function record(subject: Subject): Frame[] {
  const trace: Frame[] = [];
  let lastMs = 0;
  const network = new VirtualNetwork(MESH, { createEngine: (name) => engineFor(subject, name) });
  const { engine } = network.node('a');
  const handle = engine.handle.bind(engine);
  const add = (port: number, source: number, bytes: Uint8Array, nowMs: number): void => {
    const pauseMs = Math.floor(nowMs) - lastMs;
    lastMs += pauseMs;
    trace.push({ pauseMs, port, source, bytes: bytes.slice() });
  };
  engine.handle = (event, nowMs) => {
    if (event.type === 'datagram') add(event.port, event.source, event.payload, nowMs);
    if (event.type === 'no-route') add(0, 0, event.packet.bytes, nowMs);
    return handle(event, nowMs);
  };

  for (const [from = '', to = ''] of ['ae', 'bd', 'fb', 'ea']) {
    network.run(700);
    network.pings.stream(from, to, 400, 8);
  }
  network.air.cut(twoWay('b', 'c'));
  network.run(4000);
  return trace;
}

/** Throws if the engine does, or sets a route that none may. */
export function play(subject: Subject, trace: readonly Frame[]): void {
  const alone = { nodes: ['a'], links: [] };
  const network = new VirtualNetwork(alone, { createEngine: (name) => engineFor(subject, name) });
  const node = network.node('a');
  for (const { pauseMs, port, source, bytes } of trace) {
    network.run(pauseMs);
    const payload = bytes.slice();
    const packet = port === 0 && readPacket(payload);
    if (packet) node.route(packet);
    else if (node.listensOn(port)) {
      node.dispatch({ type: 'datagram', interface: 'mesh0', port, source, payload });
    }
  }
  network.run(100);

  const { reports } = node.engine;
  JSON.stringify([reports.summary(), reports.neighbors(), reports.routes(), reports.topology()]);
  JSON.stringify([
    reports.load(),
    reports.paths(network.nowMs),
    reports.nodeRecords?.(network.nowMs),
  ]);
  for (const { prefix } of Object.values(node.tables).flatMap((table) => [...table.values()])) {
    reports.explain(prefix);
    if (!isRoutable(prefix) || (prefix.length === 32 && node.has(prefix.address))) {
      throw new Error(`a route leads to ${formatPrefix(prefix)}`);
    }
  }
}

export function encodeTrace(trace: readonly Frame[]): Uint8Array {
  const writer = new ByteWriter();
  for (const { pauseMs, port, source, bytes } of trace) {
    writer.u16(pauseMs).u16(port).u32(source).u16(bytes.length).append(bytes);
  }
  return writer.finish();
}

/** Any bytes are some trace. */
export function decodeTrace(input: Uint8Array): Frame[] {
  const reader = new ByteReader(new Uint8Array(input));
  const trace: Frame[] = [];
  while (reader.remaining >= FRAME_HEADER_BYTES) {
    const header = { pauseMs: reader.u16(), port: reader.u16(), source: reader.u32() };
    trace.push({ ...header, bytes: reader.take(Math.min(reader.u16(), reader.remaining)) });
  }
  return trace;
}
