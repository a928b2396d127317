import type { Watcher } from '../../core/probing/link-monitor.ts';
import { ageOf, stampAt } from '../../core/probing/timestamp.ts';
import { BROADCAST } from '../../core/address.ts';
import type { DatagramEvent, Event, NextHop, SendAction } from '../../core/engine.ts';
import { ExpiringMap } from '../../core/expiring-map.ts';
import { Limit } from '../../core/limit.ts';
import type { LinkLayer } from '../../core/link-layer.ts';
import type { LinkEstimate } from '../../core/links/link-estimate.ts';
import { PacketPairs } from './packet-pairs.ts';
import {
  BY_COST_RETRY_MS,
  COLLIDED_PROBES,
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
import { Watch } from '../../core/probing/probe-session.ts';
import { decodeProbe, encodeProbe, type ProbeMessage } from './wire.ts';

const ROUND_TRIP_GAIN = 1 / 8;

/** Probes the next hops that are watched, and answers the neighbours' probes. */
export class Prober implements Watcher {
  readonly counters = {
    probesSent: 0,
    probesAnswered: 0,
    badProbes: 0,
    linksBroken: 0,
    entriesRefused: 0,
  };
  private readonly watches = new ExpiringMap<LinkEstimate, Watch>({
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
    for (const [link, watch] of this.watches.entries) {
      firstMs = Math.min(firstMs, this.dueMs(link, watch));
    }
    return firstMs;
  }

  watch(nextHop: NextHop, nowMs: number, { byCost = false } = {}): void {
    const link = this.layer.links.touch(nextHop, nowMs);
    link.usedMs = nowMs;
    this.watchOf(link, byCost, nowMs).use(nowMs);
  }

  check(nextHop: NextHop, nowMs: number, { byCost = false } = {}): void {
    this.watchOf(this.layer.links.touch(nextHop, nowMs), byCost, nowMs).hasten(nowMs);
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
    const watch = link && this.watches.get(link);
    if (!watch) return undefined;
    if (isAcked) return watch.ackFrame() ? { type: 'next-hop-confirmed', nextHop } : undefined;
    watch.loseFrame(nowMs);
    return { type: 'next-hop-doubted', nextHop };
  }

  forgetInterface(name: string): void {
    for (const link of this.watches.entries.keys()) {
      if (link.nextHop.interface === name) this.watches.delete(link);
    }
  }

  /** The confirmation that the datagram brings, if any. */
  receive(datagram: DatagramEvent, nowMs: number): Event | undefined {
    const { interface: name, source, payload, arrivedMs = nowMs } = datagram;
    const { links } = this.layer;
    const from = { interface: name, address: source };
    const link = links.get(from);
    const watch = link && this.watches.get(link);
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
        watch?.hear(nowMs);
        if (message.called !== links.interface(name)?.address) return undefined;
        this.answer(from, message.stamp);
        watch?.hearRetry();
        return undefined;
      case 'probe':
        this.answer(from, message.stamp);
        return link && watch?.hearProbe(nowMs) ? this.confirm(link) : undefined;
      case 'answer': {
        if (!link) return undefined;
        const ageMs = ageOf(message.stamp, nowMs);
        watch?.recordAnswer(ageMs);
        if (message.gapMs !== undefined) this.pairs.conclude(link, message.gapMs);
        this.roundTripMs += (Math.min(ageMs, MAX_RETRY_MS) - this.roundTripMs) * ROUND_TRIP_GAIN;
        return this.confirm(link);
      }
    }
  }

  /** What the probes that have just gone unanswered mean. */
  judge(nowMs: number): Event[] {
    const verdicts: Event[] = [];
    for (const [link, watch] of this.watches.entries) {
      if (this.dueMs(link, watch) > nowMs) continue;
      const { nextHop } = link;
      if (watch.isDead(nowMs)) {
        this.watches.delete(link);
        this.counters.linksBroken++;
        link.hasFailed = true;
        verdicts.push({ type: 'next-hop-failed', nextHop, isHeard: watch.isRetrying });
      } else if (watch.hasBecomeDoubtful(nowMs)) {
        verdicts.push({ type: 'next-hop-doubted', nextHop });
      }
    }
    return verdicts;
  }

  flush(nowMs: number): SendAction[] {
    for (const [link, watch] of this.watches.entries) {
      if (this.dueMs(link, watch) > nowMs) continue;
      const { nextHop } = link;
      const stamp = stampAt(nowMs);
      if (watch.misses % UNICAST_EVERY === 0) this.send(nextHop, { kind: 'probe', stamp });
      else
        this.send(
          { ...nextHop, address: BROADCAST },
          { kind: 'call', stamp, called: nextHop.address },
        );
      watch.recordProbe(nowMs, this.roundTripMs);
      this.counters.probesSent++;
    }
    const { outgoing } = this;
    this.outgoing = [];
    return outgoing;
  }

  /** A probe that the scheduler would hold back must not count as unanswered. */
  private dueMs({ nextHop }: LinkEstimate, { dueMs }: Watch): number {
    if (dueMs === Infinity) return dueMs;
    return Math.max(dueMs, this.layer.scheduler.readyMs(nextHop.interface, 'normal'));
  }

  /** On a costly link a probe takes more air, and a cut is less of a surprise. */
  private watchOf(link: LinkEstimate, byCost: boolean, nowMs: number): Watch {
    const { watches } = this;
    watches.expire(nowMs);
    const watch = watches.get(link) ?? new Watch(this.parameters, 0, SLOWEST_INTERVAL_MS);
    watches.set(link, watch, nowMs + MEMORY_MS);
    let inUse = 0;
    for (const other of watches.entries.keys()) inUse += Number(other.isInUse(nowMs));
    const shared = Math.min(inUse / FULL_RATE_LINKS, MAX_SHARED_SLOWDOWN);
    watch.slowdown = Math.max(1, shared, byCost && !link.hasFailed ? link.cost ** 2 : 1);
    watch.retryMs = byCost ? BY_COST_RETRY_MS : undefined;
    const collided = COLLIDED_PROBES * (1 - this.layer.links.quietShare);
    watch.expectedLoss = byCost ? Math.max(link.roundTripLoss, collided) : 0;
    return watch;
  }

  private confirm(link: LinkEstimate): Event {
    link.hasFailed = false;
    link.probeLoss = this.watches.get(link)?.loss ?? 0;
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
