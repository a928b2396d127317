import { BROADCAST } from '../../core/address.ts';
import type { DatagramEvent, Event, NextHop, SendAction } from '../../core/engine.ts';
import { ExpiringMap } from '../../core/expiring-map.ts';
import { Limit } from '../../core/limit.ts';
import type { LinkLayer } from '../../core/link-layer.ts';
import type { LinkEstimate } from '../../core/links/link-estimate.ts';
import type { LinkMonitor } from '../../core/probing/link-monitor.ts';
import {
  BY_COST_RETRY_MS,
  COLLIDED_PROBES,
  CONGESTED_ROUND_TRIP_MS,
  FULL_RATE_LINKS,
  MAX_MEASURED_LOSS,
  MAX_RETRY_MS,
  MAX_SHARED_SLOWDOWN,
  MAX_WATCHED_LINKS,
  MEMORY_MS,
  PROBE_PORT,
  type ProbeParameters,
  SLOWEST_INTERVAL_MS,
  UNICAST_EVERY,
} from '../../core/probing/parameters.ts';
import { ProbeSession } from '../../core/probing/probe-session.ts';
import { ageOf, stampAt } from '../../core/probing/timestamp.ts';
import { PacketPairs } from './packet-pairs.ts';
import { decodeProbe, encodeProbe, type ProbeMessage } from './wire.ts';

const ROUND_TRIP_GAIN = 1 / 8;

/** Probes the next hops that are watched, and answers the neighbours' probes. */
export class Prober implements LinkMonitor {
  readonly counters = {
    probesSent: 0,
    probesAnswered: 0,
    badProbes: 0,
    linksBroken: 0,
    entriesRefused: 0,
  };
  private readonly sessions = new ExpiringMap<LinkEstimate, ProbeSession>({
    limit: new Limit(MAX_WATCHED_LINKS, this.counters),
  });
  private readonly pairs = new PacketPairs();
  private outgoing: SendAction[] = [];
  /** Of all links together. They share a channel, and one that has never answered shows nothing. */
  private roundTripMs = 0;

  constructor(
    private readonly parameters: ProbeParameters,
    private readonly layer: LinkLayer,
  ) {}

  get deadlineMs(): number {
    let firstMs = Infinity;
    for (const [link, session] of this.sessions.entries) {
      firstMs = Math.min(firstMs, this.dueMs(link, session));
    }
    return firstMs;
  }

  get isCongested(): boolean {
    return this.roundTripMs > CONGESTED_ROUND_TRIP_MS;
  }

  watch(nextHop: NextHop, nowMs: number, { byCost = false } = {}): void {
    const link = this.layer.links.touch(nextHop, nowMs);
    link.usedMs = nowMs;
    this.sessionOf(link, byCost, nowMs).use(nowMs);
  }

  check(nextHop: NextHop, nowMs: number, { byCost = false } = {}): void {
    this.sessionOf(this.layer.links.touch(nextHop, nowMs), byCost, nowMs).probeNow(nowMs);
  }

  ping(nextHop: NextHop, nowMs: number): void {
    this.send(nextHop, { kind: 'probe', stamp: stampAt(nowMs) });
    this.counters.probesSent++;
  }

  measure(nextHop: NextHop, nowMs: number): void {
    const { links, scheduler } = this.layer;
    const link = links.get(nextHop);
    const local = links.interface(nextHop.interface);
    // The loss of a lossy link says enough, and a large frame would be repeated there at length.
    if (!link || link.roundTripLoss > MAX_MEASURED_LOSS) return;
    if (!local || scheduler.readyMs(local.name, 'low') > nowMs) return;
    for (const message of this.pairs.start(link, local, nowMs)) this.send(nextHop, message);
  }

  /** What the driver's word on a frame means for a link that is watched. */
  takeFeedback(nextHop: NextHop, isAcked: boolean, nowMs: number): Event | undefined {
    const link = this.layer.links.get(nextHop);
    const session = link && this.sessions.get(link);
    if (!session) return undefined;
    if (isAcked) return session.ackFrame() ? { type: 'next-hop-confirmed', nextHop } : undefined;
    session.loseFrame(nowMs);
    return { type: 'next-hop-doubted', nextHop };
  }

  forgetInterface(name: string): void {
    for (const link of this.sessions.entries.keys()) {
      if (link.nextHop.interface === name) this.sessions.delete(link);
    }
  }

  /** The confirmation that the datagram brings, if any. */
  receive(datagram: DatagramEvent, nowMs: number): Event | undefined {
    const { interface: name, source, payload, arrivedMs = nowMs } = datagram;
    const { links } = this.layer;
    const from = { interface: name, address: source };
    const link = links.get(from);
    const session = link && this.sessions.get(link);
    const message = decodeProbe(payload);
    switch (message?.kind) {
      case undefined:
        this.counters.badProbes++;
        return undefined;
      case 'lead':
      case 'trail':
        for (const answer of this.pairs.receive(from, message, arrivedMs)) this.send(from, answer);
        return undefined;
      case 'call':
        session?.hear(nowMs);
        if (message.called !== links.interface(name)?.address) return undefined;
        this.answer(from, message.stamp);
        session?.hearRetry();
        return undefined;
      case 'probe':
        this.answer(from, message.stamp);
        return link && session?.hearProbe(nowMs) ? this.confirm(link) : undefined;
      case 'answer': {
        if (!link) return undefined;
        const ageMs = ageOf(message.stamp, nowMs);
        session?.recordAnswer(ageMs);
        if (message.gapMs !== undefined) this.pairs.conclude(link, message.gapMs);
        this.roundTripMs += (Math.min(ageMs, MAX_RETRY_MS) - this.roundTripMs) * ROUND_TRIP_GAIN;
        return this.confirm(link);
      }
    }
  }

  /** What the probes that have just gone unanswered mean. */
  judge(nowMs: number): Event[] {
    const verdicts: Event[] = [];
    for (const [link, session] of this.sessions.entries) {
      if (this.dueMs(link, session) > nowMs) continue;
      const { nextHop } = link;
      if (session.isDead(nowMs, this.isCongested)) {
        this.sessions.delete(link);
        this.counters.linksBroken++;
        link.hasFailed = true;
        verdicts.push({ type: 'next-hop-failed', nextHop, isHeard: session.isRetrying });
      } else if (session.hasBecomeDoubtful(nowMs)) {
        verdicts.push({ type: 'next-hop-doubted', nextHop });
      }
    }
    return verdicts;
  }

  flush(nowMs: number): SendAction[] {
    for (const [link, session] of this.sessions.entries) {
      if (this.dueMs(link, session) > nowMs) continue;
      const { nextHop } = link;
      const stamp = stampAt(nowMs);
      if (session.misses % UNICAST_EVERY === 0) this.send(nextHop, { kind: 'probe', stamp });
      else
        this.send(
          { ...nextHop, address: BROADCAST },
          { kind: 'call', stamp, called: nextHop.address },
        );
      session.recordProbe(nowMs, this.roundTripMs);
      this.counters.probesSent++;
    }
    const { outgoing } = this;
    this.outgoing = [];
    return outgoing;
  }

  /** A probe that the scheduler would hold back must not count as unanswered. */
  private dueMs({ nextHop }: LinkEstimate, { dueMs }: ProbeSession): number {
    if (dueMs === Infinity) return dueMs;
    return Math.max(dueMs, this.layer.scheduler.readyMs(nextHop.interface, 'normal'));
  }

  /** On a costly link a probe takes more air, and a cut is less of a surprise. */
  private sessionOf(link: LinkEstimate, byCost: boolean, nowMs: number): ProbeSession {
    const { sessions } = this;
    sessions.expire(nowMs);
    const session = sessions.get(link) ?? new ProbeSession(this.parameters, 0, SLOWEST_INTERVAL_MS);
    sessions.set(link, session, nowMs + MEMORY_MS);
    let inUse = 0;
    for (const other of sessions.entries.keys()) inUse += Number(other.isInUse(nowMs));
    const shared = Math.min(inUse / FULL_RATE_LINKS, MAX_SHARED_SLOWDOWN);
    session.slowdown = Math.max(1, shared, byCost && !link.hasFailed ? link.cost ** 2 : 1);
    session.retryMs = byCost ? BY_COST_RETRY_MS : undefined;
    const collided = COLLIDED_PROBES * (1 - this.layer.links.quietShare);
    session.expectedLoss = byCost ? Math.max(link.roundTripLoss, collided) : 0;
    return session;
  }

  private confirm(link: LinkEstimate): Event {
    link.hasFailed = false;
    link.probeLoss = this.sessions.get(link)?.loss ?? 0;
    return { type: 'next-hop-confirmed', nextHop: link.nextHop };
  }

  private answer(to: NextHop, stamp: number): void {
    this.send(to, { kind: 'answer', stamp });
    this.counters.probesAnswered++;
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
