/**
 * Runs the engines for ns3/shim.h, which writes "event TIME_NS NODE KIND …" and waits. The answer
 * is the step's actions, and then "done". Addresses are numbers, and bytes are in hex.
 */
import { parseConfig } from '../../daemon/config/config.ts';
import type { Action, Engine, Event, LoadSample } from '../../protocols/core/engine.ts';
import { IP_AND_UDP_BYTES, readPacket } from '../../protocols/core/ipv4.ts';
import { PROBE_PORT } from '../../protocols/core/probing/parameters.ts';
import { seededRandom } from '../../protocols/core/random.ts';
import { addCounters } from '../../protocols/core/reports.ts';
import type { Traffic } from '../../protocols/core/traffic.ts';
import { createEngine } from '../../protocols/engines.ts';
import { COUNT_AT, overheadBytes } from '../../protocols/lbsr/data-header.ts';
import type { Contender } from './scenario.ts';
import { NETWORK, type Station } from './world.ts';

const INTERFACE = 'mesh0';
/** The baselines spread no names. */
const BASE_SETTINGS = { 'mesh.interface': INTERFACE, 'mesh.name': 'off' };
const PROTOCOLS: Record<Traffic, number> = { all: 0, tcp: 6, udp: 17 };

export type Manetd = Extract<Contender, { routing: 'manetd' }>;

/** From the daemon's own reading of the settings, and so with its defaults. */
export function engineOf({ name, settings }: Manetd, seed: number): Engine {
  const lines = Object.entries({ ...BASE_SETTINGS, ...settings }).map(
    ([setting, value]) => `[${setting.replace('.', ']\n')} = ${value}`,
  );
  const config = parseConfig(`the settings of "${name}"`, Buffer.from(lines.join('\n')));
  return createEngine(config.protocol, config, seededRandom(seed));
}

export class EngineHost {
  /** Source routes on data packets are control bytes too, which ns-3 cannot tell from the data. */
  tunnelBytes = 0;
  probeBytes = 0;
  readonly engine: Engine;
  private deadlineMs = Infinity;
  private sampledMs = 0;

  constructor(
    private readonly station: Station,
    private readonly contender: Manetd,
    seed: number,
  ) {
    this.engine = engineOf(contender, seed * 2 ** 16 + station.address);
  }

  answer(kind: string, words: readonly string[], timeNs: number): string {
    const nowMs = timeNs / 1e6;
    const { actions, deadlineMs } = this.engine.handle(this.read(kind, words, nowMs), nowMs);
    let answer = actions.map((action) => this.write(action)).join('');
    if (deadlineMs !== this.deadlineMs) {
      const wakeNs = Math.max(Math.ceil(deadlineMs * 1e6), timeNs) + 1;
      answer += `wake ${deadlineMs < Infinity ? wakeNs : -1}\n`;
    }
    this.deadlineMs = deadlineMs;
    return `${answer}done\n`;
  }

  private read(kind: string, words: readonly string[], nowMs: number): Event {
    const [first = '', second = '', third = ''] = words;
    switch (kind) {
      case 'up': {
        const { address } = this.station;
        this.sampledMs = nowMs;
        const local = { name: INTERFACE, address, mtu: 1500, network: NETWORK };
        return { type: 'interface-up', interface: local };
      }
      case 'deadline':
        this.deadlineMs = Infinity;
        return { type: 'deadline' };
      case 'datagram': {
        const payload = new Uint8Array(Buffer.from(third, 'hex'));
        return { type: 'datagram', interface: INTERFACE, port: +first, source: +second, payload };
      }
      case 'use': {
        const isTcp = +second === PROTOCOLS.tcp && !this.contender.oneTable;
        const packet = readPacket(Buffer.from(third, 'hex'));
        return {
          type: 'route-in-use',
          destination: +first,
          traffic: isTcp ? 'tcp' : 'udp',
          packet,
        };
      }
      case 'frame-lost':
      case 'frame-acked':
        return { type: kind, nextHop: { interface: INTERFACE, address: +first } };
      case 'load':
        return { type: 'load', sample: this.readSample(words.map(Number), nowMs) };
      default: {
        const packet = kind === 'no-route' && readPacket(Buffer.from(first, 'hex'));
        if (!packet) throw new Error(`ns-3 sent "${kind} ${words.join(' ')}"`);
        return { type: 'no-route', packet };
      }
    }
  }

  private readSample([totalBytes = 0, ...rest]: number[], nowMs: number): LoadSample {
    const elapsedMs = nowMs - this.sampledMs;
    this.sampledMs = nowMs;
    const flows = [];
    while (rest.length > 0) {
      const [source = 0, destination = 0, bytes = 0, tcpSessions = 0] = rest.splice(0, 4);
      flows.push({ source, destination, udpKbps: (bytes * 8) / elapsedMs, tcpSessions });
    }
    return { flows, otherUdpKbps: 0, unseenKbps: 0, totalKbps: (totalBytes * 8) / elapsedMs };
  }

  private write(action: Action): string {
    switch (action.type) {
      case 'send': {
        const { port, destination, payload } = action;
        if (port === PROBE_PORT) this.probeBytes += IP_AND_UDP_BYTES + payload.length;
        if (port === this.engine.needs.tunnel?.port) {
          this.tunnelBytes += overheadBytes((payload[COUNT_AT] ?? 0) - 1);
        }
        return `send ${port} ${destination} ${hex(payload)}\n`;
      }
      case 'set-route':
      case 'remove-route': {
        const { traffic, prefix } = action;
        if (traffic === 'tcp' && this.contender.oneTable) return '';
        const nextHop = action.type === 'set-route' ? action.nextHop.address : 0;
        return `route ${PROTOCOLS[traffic]} ${prefix.address} ${nextHop}\n`;
      }
      case 'release':
      case 'deliver':
        return `${action.type} ${hex(action.packet.bytes)}\n`;
      case 'watch-use':
        return `watch ${action.by}\n`;
      // The flows take no notice of ICMP errors, and no node has a network behind it.
      default:
        return '';
    }
  }
}

export function sumCounters(hosts: readonly EngineHost[]): Record<string, number> {
  return hosts.reduce(
    (sums, { engine, probeBytes }) =>
      addCounters(sums, { ...engine.reports.summary().counters, probeBytes }),
    {},
  );
}

function hex(bytes: Uint8Array): string {
  return Buffer.from(bytes).toString('hex');
}
