import { type Address, BROADCAST } from '../../core/address.ts';
import { MalformedError } from '../../core/bytes.ts';
import type { Action, Engine, Event, Needs, Step } from '../../core/engine.ts';
import { IP_AND_UDP_BYTES } from '../../core/ipv4.ts';
import { LocalNode } from '../../core/local-node.ts';
import { NestedEngine } from '../../core/nested-engine.ts';
import type { Random } from '../../core/random.ts';
import { amendSummary, type Reports } from '../../core/reports.ts';
import type { Gossip } from '../directory/gossip.ts';
import { Fetches } from './fetches.ts';
import { Flooder } from './flooder.ts';
import type { OwnRecords } from './own-records.ts';
import { RECORDS_PORT, REDUNDANCY, RENAME_WATCH_MS } from './parameters.ts';
import { Repairs } from './repairs.ts';
import type { RecordStore } from './store.ts';
import { Trickle } from './trickle.ts';
import { decodeMessage, encodeMessage, type Message } from './wire.ts';

/**
 * Gives every node the records of all the others. It uses only broadcast, and so works under every
 * protocol, while nodes differ in it, and over one-way links. Where nobody has a record, it is silent.
 */
export class RecordsEngine implements Engine {
  readonly ports: readonly number[];
  readonly needs: Needs;
  readonly reports: Reports;
  private readonly counters = { badRecords: 0 };
  private readonly local = new LocalNode();
  private readonly inner: NestedEngine;
  private readonly flooder: Flooder;
  private readonly repairs: Repairs;
  private readonly trickle: Trickle;
  private readonly fetches: Fetches | undefined;
  /** The nodes that the inner engine has a route to. */
  private readonly routed = new Set<Address>();
  private seen = { version: 0, renamedMs: -Infinity };

  constructor(
    inner: Engine,
    private readonly store: RecordStore,
    private readonly own: OwnRecords,
    private readonly names: Gossip | undefined,
    random: Random,
  ) {
    this.inner = new NestedEngine(inner);
    this.ports = [...inner.ports, RECORDS_PORT];
    this.needs = inner.needs;
    const counted = amendSummary(inner.reports, { counters: store.counters });
    this.reports = amendSummary(counted, { counters: this.counters });
    this.flooder = new Flooder(store, own, random);
    this.repairs = new Repairs(store, names, this.flooder, this.local, random);
    const redundancy = (): number => REDUNDANCY[this.inner.isProactive ? 'proactive' : 'onDemand'];
    this.trickle = new Trickle(redundancy, random);
    this.fetches = names && new Fetches(store, names, random);
  }

  handle(event: Event, nowMs: number): Step {
    const { local, store, own, inner, flooder, repairs, trickle, fetches } = this;
    local.follow(event);
    store.held.expire(nowMs);
    const isOurs = event.type === 'datagram' && event.port === RECORDS_PORT;
    if (isOurs && !local.isOwn(event.source)) this.receive(event.payload, event.source, nowMs);
    if (event.type === 'records-fetched') this.receive(event.payload, undefined, nowMs);

    const actions = [...inner.tell(isOurs ? { type: 'deadline' } : event, nowMs)];
    const self = local.mainAddress;
    if (self === undefined) return { actions, deadlineMs: inner.deadlineMs };
    const hasNewNeighbor = this.followRoutes(actions);
    for (const record of own.issue(self, nowMs)) flooder.spread(record, nowMs);
    if (store.held.version !== this.seen.version) actions.push({ type: 'records-changed' });
    for (const node of fetches?.advance(self, nowMs) ?? []) {
      actions.push({ type: 'fetch-records', node });
    }

    const room = Math.min(...local.interfaces.map(({ mtu }) => mtu)) - IP_AND_UDP_BYTES;
    const messages = [...flooder.flush(room, nowMs), ...repairs.flush(nowMs)];
    if (this.isDigestDue(hasNewNeighbor, nowMs)) messages.push(repairs.digest);
    for (const message of messages) actions.push(...this.broadcast(message));
    const parts = [inner, own, store.held, flooder, repairs, trickle, fetches];
    return { actions, deadlineMs: Math.min(...parts.map((part) => part?.deadlineMs ?? Infinity)) };
  }

  /** `from` is the neighbour that sent it, unless it was fetched. */
  private receive(payload: Uint8Array, from: Address | undefined, nowMs: number): void {
    let message;
    try {
      message = decodeMessage(payload);
    } catch (error) {
      if (!(error instanceof MalformedError)) throw error;
      this.counters.badRecords++;
    }
    if (message?.type === 'records') {
      for (const record of message.records) this.flooder.hear(record, nowMs);
    } else if (!message || from === undefined) return;
    else if (message.type === 'request') this.repairs.hearRequest(message, from, nowMs);
    else if (this.repairs.hearDigest(message, from, nowMs)) this.trickle.hearConsistent();
  }

  /** Whether a node that was out of reach has become a neighbour. It may have missed something. */
  private followRoutes(actions: readonly Action[]): boolean {
    let hasNewNeighbor = false;
    for (const action of actions) {
      if (!('prefix' in action) || action.traffic !== 'all') continue;
      const { address } = action.prefix;
      if (action.type === 'remove-route') this.routed.delete(address);
      else if (!this.routed.has(address)) {
        this.routed.add(address);
        hasNewNeighbor ||= action.nextHop.address === address;
      }
    }
    return hasNewNeighbor;
  }

  private isDigestDue(hasNewNeighbor: boolean, nowMs: number): boolean {
    const { store, trickle, seen } = this;
    const { version } = store.held;
    const renamedMs = this.names?.renamedMs ?? -Infinity;
    const hasChanged = version !== seen.version || renamedMs !== seen.renamedMs;
    if (hasChanged) this.seen = { version, renamedMs };
    if (store.isEmpty && nowMs - renamedMs > RENAME_WATCH_MS) trickle.stop();
    else if (hasChanged || hasNewNeighbor) trickle.reset(nowMs);
    return trickle.advance(nowMs);
  }

  private broadcast(message: Message): Action[] {
    const payload = encodeMessage(message);
    const priority = message.type === 'digest' ? 'low' : 'normal';
    return this.local.interfaces.map(({ name }) => ({
      type: 'send',
      interface: name,
      port: RECORDS_PORT,
      destination: BROADCAST,
      payload,
      priority,
    }));
  }
}
