import { BROADCAST } from '../../core/address.ts';
import { MalformedError } from '../../core/bytes.ts';
import {
  type Action,
  type DatagramEvent,
  type Engine,
  type Event,
  type Needs,
  nextHopKey,
  type SendAction,
  type Step,
} from '../../core/engine.ts';
import { ExpiringMap } from '../../core/expiring-map.ts';
import { Limit } from '../../core/limit.ts';
import { LocalNode } from '../../core/local-node.ts';
import { LogBuffer } from '../../core/log-buffer.ts';
import { Mismatches } from '../../core/mismatches.ts';
import { NestedEngine } from '../../core/nested-engine.ts';
import type { Random } from '../../core/random.ts';
import { amendSummary, type Reports } from '../../core/reports.ts';
import { Challenges } from './challenges.ts';
import { Clock } from './clock.ts';
import { MAX_PEERS, PEER_HOLD_MS, REST_MS } from './parameters.ts';
import { Peer } from './peer.ts';
import { type Held, UnverifiedSenders } from './unverified-senders.ts';
import * as wire from './wire.ts';

class Counters {
  unauthenticPackets = 0;
  replayedPackets = 0;
  unprovenPackets = 0;
  challengesSent = 0;
  entriesRefused = 0;
}

/** Lets an engine hear only live neighbours that have the mesh's key. RFC 8967 is the model. */
export class AuthenticatedEngine implements Engine {
  readonly ports: readonly number[];
  readonly needs: Needs;
  readonly reports: Reports;
  private readonly counters = new Counters();
  private readonly local = new LocalNode();
  private readonly logBuffer = new LogBuffer();
  private readonly mismatches = new Mismatches(this.logBuffer);
  private readonly peers = new ExpiringMap<string, Peer>({
    limit: new Limit(MAX_PEERS, this.counters),
  });
  private readonly unverified: UnverifiedSenders;
  private readonly clock: Clock;
  private readonly challenges: Challenges;
  private actions: Action[] = [];
  private readonly inner: NestedEngine;

  constructor(
    inner: Engine,
    private readonly keyring: wire.Keyring,
    urgentPorts: readonly number[],
    random: Random,
  ) {
    const { ports, needs, reports } = inner;
    const { tunnel } = needs;
    this.inner = new NestedEngine(inner);
    this.ports = ports;
    this.needs = {
      ...needs,
      tunnel: tunnel && { ...tunnel, overheadBytes: tunnel.overheadBytes + wire.ENVELOPE_BYTES },
    };
    this.reports = amendSummary(reports, {
      counters: this.counters,
      mismatches: this.mismatches,
    });
    this.unverified = new UnverifiedSenders(this.counters, urgentPorts);
    this.clock = new Clock(random);
    this.challenges = new Challenges(
      this.local,
      this.clock,
      this.unverified,
      this.counters,
      random,
    );
  }

  handle(event: Event, nowMs: number): Step {
    const { local, mismatches, challenges } = this;
    this.peers.expire(nowMs);
    mismatches.byNeighbor.expire(nowMs);
    if (event.type === 'datagram') this.receive(event, nowMs);
    else if (event.type === 'interface-up') {
      local.add(event.interface);
      const mtu = event.interface.mtu - wire.ENVELOPE_BYTES;
      this.tell({ ...event, interface: { ...event.interface, mtu } }, nowMs);
    } else if (event.type !== 'deadline') {
      if (event.type === 'interface-down') local.remove(event.name);
      this.tell(event, nowMs);
    }
    if (this.inner.isDue(nowMs)) this.tell({ type: 'deadline' }, nowMs);
    if (challenges.deadlineMs <= nowMs) {
      for (const message of challenges.flush(nowMs)) this.broadcast(message, nowMs);
    }

    const { actions, logBuffer, inner } = this;
    this.actions = [];
    if (!logBuffer.isEmpty) actions.push(...logBuffer.drain());
    const { deadlineMs } = mismatches.byNeighbor;
    return { actions, deadlineMs: Math.min(inner.deadlineMs, challenges.deadlineMs, deadlineMs) };
  }

  private tell(event: Event, nowMs: number): void {
    for (const action of this.inner.tell(event, nowMs)) {
      if (action.type === 'send') this.send(action, false, nowMs);
      else this.actions.push(action);
    }
  }

  private broadcast(message: wire.Message, nowMs: number): void {
    const [port = 0] = this.ports;
    const payload = wire.encodeMessage(message);
    for (const { name } of this.local.interfaces) {
      this.send(
        { type: 'send', interface: name, port, destination: BROADCAST, payload },
        true,
        nowMs,
      );
    }
  }

  private send(action: SendAction, isOwn: boolean, nowMs: number): void {
    const { destination, port, payload } = action;
    const source = this.local.get(action.interface)?.address;
    if (source === undefined) return;
    const { run, ticks } = this.clock.next(nowMs);
    const envelope = { run, ticks, isUnicast: destination !== BROADCAST, isOwn, payload };
    const sealed = wire.seal(envelope, { source, destination, port }, this.keyring);
    this.actions.push({ ...action, payload: sealed });
  }

  private receive(datagram: DatagramEvent, nowMs: number): void {
    const { interface: name, source, port, payload } = datagram;
    const own = this.local.get(name)?.address;
    if (own === undefined || this.local.isOwn(source)) return;
    const destination = wire.saysUnicast(payload) ? own : BROADCAST;
    const isSealed = wire.isSealed(payload);
    const envelope = isSealed && wire.unseal(payload, { source, destination, port }, this.keyring);
    if (!envelope) {
      this.counters.unauthenticPackets++;
      this.mismatches.note(source, isSealed ? 'has another key' : 'has no key', nowMs);
      return;
    }

    const link = nextHopKey({ interface: name, address: source });
    const held = { datagram, envelope, heardMs: nowMs };
    if (envelope.isOwn) this.receiveOwn(link, envelope, nowMs);
    else if (!this.pass(link, held, nowMs)) {
      const restedMs = (this.peers.get(link)?.answeredMs ?? -Infinity) + REST_MS;
      const dueMs = Math.max(this.challenges.soon(nowMs), restedMs);
      this.unverified.hold(link, held, this.peers.has(link), dueMs);
    }
  }

  /** False if only a challenge can tell whether it is fresh. */
  private pass(link: string, { datagram, envelope }: Held, nowMs: number): boolean {
    const peer = this.peers.get(link);
    const lane = 2 * datagram.port + Number(envelope.isUnicast);
    const verdict = peer?.judge(envelope, lane, nowMs) ?? 'doubtful';
    if (verdict === 'seen') this.counters.replayedPackets++;
    if (verdict === 'fresh' && peer) {
      this.peers.set(link, peer, nowMs + PEER_HOLD_MS);
      this.mismatches.byNeighbor.delete(datagram.source);
      this.tell({ ...datagram, payload: envelope.payload }, nowMs);
    }
    return verdict !== 'doubtful';
  }

  private receiveOwn(link: string, envelope: wire.Envelope, nowMs: number): void {
    let message;
    try {
      message = wire.decodeMessage(envelope.payload);
    } catch (error) {
      if (!(error instanceof MalformedError)) throw error;
    }
    if (message?.kind === 'challenge') this.challenges.receive(message, link, envelope.run, nowMs);
    else if (message) {
      const nonce = message.nonces.findLast((stamp) => this.clock.isOwnAndFresh(stamp, nowMs));
      if (nonce) this.believe(link, envelope, nonce, nowMs);
    }
  }

  private believe(link: string, answer: wire.Stamp, nonce: wire.Stamp, nowMs: number): void {
    const known = this.peers.get(link);
    if (known && nonce.ticks <= known.nonceTicks) return;
    const peer = known?.run === answer.run ? known : new Peer(answer);
    // An answer that was kept from us must not bring back the run before this one.
    peer.answered(answer, peer === known ? nonce : this.clock.next(nowMs), nowMs);
    this.peers.set(link, peer, nowMs + PEER_HOLD_MS);
    for (const held of this.unverified.release(link)) {
      if (!this.pass(link, held, nowMs)) this.counters.replayedPackets++;
    }
  }
}
