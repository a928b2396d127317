import { type Address, BROADCAST } from '../address.ts';
import {
  type DatagramEvent,
  type Event,
  type MeshInterface,
  type NextHop,
  nextHopKey,
  type SendAction,
} from '../engine.ts';
import { ExpiringMap } from '../expiring-map.ts';
import { Limit } from '../limit.ts';
import {
  MAX_RETRY_MS,
  MAX_WATCHED_LINKS,
  MEMORY_MS,
  PROBE_PORT,
  type ProbeParameters,
  UNICAST_EVERY,
} from './parameters.ts';
import { type Advice, NO_ADVICE, Watch } from './watch.ts';
import { ageOf, decodeProbe, encodeProbe, type ProbeMessage, stampAt } from './wire.ts';

const ROUND_TRIP_GAIN = 1 / 8;

/** How a protocol asks about a link. It hears `next-hop-confirmed` or `next-hop-failed`. */
export interface Watcher {
  /** The next hop carries traffic, or is about to. Say so again for as long as that holds. */
  watch(nextHop: NextHop, nowMs: number, advice?: Advice): void;
  /** Asks now, and once. */
  check(nextHop: NextHop, nowMs: number): void;
}

class WatchedLink extends Watch {
  constructor(
    readonly nextHop: NextHop,
    parameters: ProbeParameters,
  ) {
    super(parameters);
  }
}

/** Probes the next hops that are watched, and answers the neighbours' probes. */
export class Prober implements Watcher {
  readonly counters = {
    probesSent: 0,
    probesAnswered: 0,
    badProbes: 0,
    linksBroken: 0,
    entriesRefused: 0,
  };
  private readonly links = new ExpiringMap<string, WatchedLink>({
    limit: new Limit(MAX_WATCHED_LINKS, this.counters),
  });
  private readonly ownAddresses = new Map<string, Address>();
  private outgoing: SendAction[] = [];
  /** Of all links together. They share a channel, and one that has never answered shows nothing. */
  private roundTripMs = 0;

  constructor(private readonly parameters: ProbeParameters) {}

  get deadlineMs(): number {
    let firstMs = Infinity;
    for (const { dueMs } of this.links.entries.values()) firstMs = Math.min(firstMs, dueMs);
    return firstMs;
  }

  watch(nextHop: NextHop, nowMs: number, advice = NO_ADVICE): void {
    const link = this.remember(nextHop, nowMs);
    link.advice = advice;
    link.use(nowMs);
  }

  check(nextHop: NextHop, nowMs: number): void {
    this.remember(nextHop, nowMs).hasten(nowMs);
  }

  loseFrame(nextHop: NextHop, nowMs: number): void {
    this.links.get(nextHopKey(nextHop))?.loseFrame(nowMs);
  }

  addInterface({ name, address }: MeshInterface): void {
    this.ownAddresses.set(name, address);
  }

  forgetInterface(name: string): void {
    this.ownAddresses.delete(name);
    for (const [key, { nextHop }] of this.links.entries) {
      if (nextHop.interface === name) this.links.delete(key);
    }
  }

  /** The confirmation that the datagram brings, if any. */
  receive({ interface: name, source, payload }: DatagramEvent, nowMs: number): Event | undefined {
    const from = { interface: name, address: source };
    const link = this.links.get(nextHopKey(from));
    const message = decodeProbe(payload);
    if (!message) {
      this.counters.badProbes++;
    } else if (message.kind !== 'answer') {
      link?.hear(nowMs);
      if (message.kind === 'call' && message.called !== this.ownAddresses.get(name))
        return undefined;
      this.send(from, { kind: 'answer', stamp: message.stamp });
      this.counters.probesAnswered++;
    } else if (link) {
      const ageMs = ageOf(message.stamp, nowMs);
      link.recordAnswer(ageMs);
      this.roundTripMs += (Math.min(ageMs, MAX_RETRY_MS) - this.roundTripMs) * ROUND_TRIP_GAIN;
      return { type: 'next-hop-confirmed', nextHop: link.nextHop, loss: link.loss };
    }
    return undefined;
  }

  /** What the probes that have just gone unanswered mean. */
  judge(nowMs: number): Event[] {
    const verdicts: Event[] = [];
    for (const [key, link] of this.links.entries) {
      const { nextHop, dueMs } = link;
      if (dueMs > nowMs) continue;
      if (link.isDead(nowMs)) {
        this.links.delete(key);
        this.counters.linksBroken++;
        verdicts.push({ type: 'next-hop-failed', nextHop });
      } else if (link.hasBecomeDoubtful(nowMs)) {
        verdicts.push({ type: 'next-hop-doubted', nextHop });
      }
    }
    return verdicts;
  }

  flush(nowMs: number): SendAction[] {
    for (const link of this.links.entries.values()) {
      if (link.dueMs > nowMs) continue;
      const { nextHop, misses } = link;
      const stamp = stampAt(nowMs);
      if (misses % UNICAST_EVERY === 0) this.send(nextHop, { kind: 'probe', stamp });
      else
        this.send(
          { ...nextHop, address: BROADCAST },
          { kind: 'call', stamp, called: nextHop.address },
        );
      link.recordProbe(nowMs, this.roundTripMs);
      this.counters.probesSent++;
    }
    const { outgoing } = this;
    this.outgoing = [];
    return outgoing;
  }

  private remember(nextHop: NextHop, nowMs: number): WatchedLink {
    const key = nextHopKey(nextHop);
    this.links.expire(nowMs);
    const link = this.links.get(key) ?? new WatchedLink(nextHop, this.parameters);
    this.links.set(key, link, nowMs + MEMORY_MS);
    return link;
  }

  private send({ interface: name, address }: NextHop, message: ProbeMessage): void {
    this.outgoing.push({
      type: 'send',
      interface: name,
      port: PROBE_PORT,
      destination: address,
      payload: encodeProbe(message),
    });
  }
}
