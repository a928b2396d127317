import {
  type Address,
  BROADCAST,
  formatAddress,
  isUnicast,
  parseAddress,
} from '../../core/address.ts';
import { MalformedError } from '../../core/bytes.ts';
import { sortedEntries } from '../../core/collections.ts';
import type {
  Action,
  DatagramEvent,
  Engine,
  Event,
  Needs,
  RouteAction,
  Step,
} from '../../core/engine.ts';
import { IP_AND_UDP_BYTES } from '../../core/ipv4.ts';
import { LocalNode } from '../../core/local-node.ts';
import { NestedEngine } from '../../core/nested-engine.ts';
import type { Random } from '../../core/random.ts';
import { amendSummary, type NodeRecordReport, type Reports } from '../../core/reports.ts';
import type { Gossip } from './gossip.ts';
import { OwnRecord } from './own-record.ts';
import {
  ASK_GROWTH,
  DEPARTED_MS,
  DIRECTORY_PORT,
  FIRST_ASK_MS,
  LAPSE_MS,
  MAX_ASKS,
  MAX_REACH,
} from './parameters.ts';
import { decodeMessage, encodeMessage } from './wire.ts';

const NAMES_CHANGED: Action = { type: 'records-changed' };

/**
 * Gives any engine the names of the other nodes, and their load while a map is open. It says
 * nothing until the engine has heard from somebody, so an idle on-demand mesh stays silent.
 */
export class DirectoryEngine implements Engine {
  readonly ports: readonly number[];
  readonly needs: Needs;
  readonly reports: Reports;
  private readonly counters = { badCards: 0 };
  private readonly local = new LocalNode();
  private readonly own: OwnRecord;
  private readonly inner: NestedEngine;
  private askMs = Infinity;
  private asks = 0;
  /** When the route went, for each named node that had one and has none now. */
  private readonly lostMs = new Map<Address, number>();

  constructor(
    inner: Engine,
    private readonly name: string,
    private readonly gossip: Gossip,
    /** Of the other records of a node, which travel apart from its name. */
    private readonly checksumOf: (node: Address) => number,
    private readonly random: Random,
  ) {
    this.inner = new NestedEngine(inner);
    this.ports = [...inner.ports, DIRECTORY_PORT];
    this.needs = inner.needs;
    this.own = new OwnRecord(name, this.gossip, () => inner.reports.load()?.local?.sensed);
    this.reports = {
      ...amendSummary(inner.reports, { counters: this.counters }),
      nodeRecords: (nowMs) => this.report(nowMs),
    };
  }

  handle(event: Event, nowMs: number): Step {
    const { local, gossip, own } = this;
    const { version } = gossip;
    local.follow(event);
    if (event.type === 'datagram' || event.type === 'names-wanted') this.wake(nowMs);
    if (event.type === 'map-open') own.noteMap('here', nowMs);

    const isOurs = event.type === 'datagram' && event.port === DIRECTORY_PORT;
    if (isOurs) this.receive(event, nowMs);
    let actions: readonly Action[] = [];
    if (!isOurs || this.inner.isDue(nowMs)) {
      actions = this.inner.tell(isOurs ? { type: 'deadline' } : event, nowMs);
    }

    if (event.type === 'no-route') this.want(event.packet.destination, nowMs);
    for (const action of actions) if ('prefix' in action) this.followRoute(action, nowMs);
    const checksum = this.checksumOf(local.mainAddress ?? 0);
    own.noteChecksum(checksum, nowMs);
    if (checksum !== 0) this.wake(nowMs);
    if (this.askMs <= nowMs) this.askForMissing(nowMs);
    own.advance(nowMs);
    if (gossip.deadlineMs <= nowMs) actions = actions.concat(this.send(nowMs));
    if (gossip.version !== version) {
      // The engine inside looks at the names too.
      actions = actions.concat(this.inner.tell({ type: 'deadline' }, nowMs), NAMES_CHANGED);
    }
    const deadlineMs = Math.min(
      this.inner.deadlineMs,
      gossip.deadlineMs,
      own.deadlineMs,
      this.askMs,
    );
    return { actions, deadlineMs };
  }

  private wake(nowMs: number): void {
    const { mainAddress } = this.local;
    if (mainAddress === undefined || mainAddress === this.own.address) return;
    this.own.introduce(mainAddress, nowMs);
    this.gossip.ask({ reach: 1, wanted: [] }, nowMs);
  }

  private receive({ source, payload }: DatagramEvent, nowMs: number): void {
    const { local, gossip, own } = this;
    if (local.isOwn(source)) return;
    try {
      const { records, ...question } = decodeMessage(payload);
      gossip.beAsked(question, nowMs);
      for (const record of records.filter(({ address }) => isUnicast(address))) {
        if (record.address === own.address) own.hearEcho(record, nowMs);
        else if (gossip.learn(record, nowMs) && record.isWatching) own.noteMap('elsewhere', nowMs);
      }
    } catch (error) {
      if (!(error instanceof MalformedError)) throw error;
      this.counters.badCards++;
    }
  }

  private followRoute(action: RouteAction, nowMs: number): void {
    const { address } = action.prefix;
    if (action.type === 'set-route') {
      this.lostMs.delete(address);
      if (!action.isAnnounced) this.want(address, nowMs);
    } else if (action.traffic === 'all' && this.gossip.entries.has(address)) {
      this.lostMs.set(address, nowMs);
    }
  }

  /** An on-demand protocol cannot tell a node that has left from one that is silent. */
  private hasDeparted(node: Address, learntMs: number, nowMs: number): boolean {
    const lastSignMs = Math.max(this.lostMs.get(node) ?? Infinity, learntMs);
    return nowMs - lastSignMs >= DEPARTED_MS && this.inner.isProactive;
  }

  private want(node: Address, nowMs: number): void {
    if (this.gossip.entries.has(node)) return;
    this.askMs = Math.min(this.askMs, nowMs + FIRST_ASK_MS * ASK_GROWTH ** this.asks);
  }

  /** An olsrd never gives its name, so the asking dies down. */
  private askForMissing(nowMs: number): void {
    const { gossip } = this;
    const missing = this.inner.engine.reports
      .routes()
      .filter(({ node }) => !gossip.entries.has(parseAddress(node) ?? 0));
    this.askMs = Infinity;
    if (missing.length === 0) {
      this.asks = 0;
      return;
    }
    const reach = missing.some(({ sourceRoute }) => sourceRoute) ? MAX_REACH : 1;
    const wanted = new Set(missing.map(({ node }) => parseAddress(node) ?? 0));
    // From a random one on, or a long list of nodes that never answer would hide the rest.
    const at = Math.floor(this.random() * wanted.size);
    gossip.ask({ reach, wanted: [...[...wanted].slice(at), ...[...wanted].slice(0, at)] }, nowMs);
    this.asks = Math.min(this.asks + 1, MAX_ASKS);
    if (this.asks < MAX_ASKS) this.askMs = nowMs + FIRST_ASK_MS * ASK_GROWTH ** this.asks;
  }

  private send(nowMs: number): Action[] {
    const { interfaces } = this.local;
    const room = Math.min(...interfaces.map(({ mtu }) => mtu)) - IP_AND_UDP_BYTES;
    const message = this.gossip.flush(room, nowMs);
    if (!message) return [];
    const payload = encodeMessage(message);
    return interfaces.map(({ name }) => {
      return {
        type: 'send',
        interface: name,
        port: DIRECTORY_PORT,
        destination: BROADCAST,
        payload,
        priority: 'low',
      };
    });
  }

  private report(nowMs: number): NodeRecordReport[] {
    const { mainAddress } = this.local;
    const decoder = new TextDecoder();
    const others = sortedEntries(this.gossip.entries)
      .filter(
        ([node, { learntMs }]) => node !== mainAddress && !this.hasDeparted(node, learntMs, nowMs),
      )
      .map(([address, { record, learntMs }]) => ({
        address: formatAddress(address),
        name: decoder.decode(record.name),
        load: (nowMs - learntMs < LAPSE_MS ? record.load : undefined) ?? null,
      }));
    if (mainAddress === undefined) return others;
    return [{ address: formatAddress(mainAddress), name: this.name, load: null }, ...others];
  }
}
