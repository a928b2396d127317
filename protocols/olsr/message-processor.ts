import {
  type Address,
  formatAddress,
  isRoutable,
  isUnicast,
  prefixFromMask,
  prefixKey,
} from '../core/address.ts';
import type { DuplicateAddressDetector } from '../core/duplicate-address.ts';
import type { MeshInterface } from '../core/engine.ts';
import type { LogBuffer } from '../core/log-buffer.ts';
import type { Mismatches } from '../core/mismatches.ts';
import { sequenceLead } from '../core/sequence.ts';
import type { Advertiser } from './advertiser.ts';
import type { Composer } from './composer.ts';
import type { Counters } from './counters.ts';
import type { DatabaseExchange } from './database/exchange.ts';
import type { HelloTimer } from './hello-timer.ts';
import type { LoadSet } from './load/load-set.ts';
import type { OlsrParameters } from './parameters.ts';
import type { Repair } from './repair.ts';
import type { Link } from './repositories/link.ts';
import type { Repositories } from './repositories/repositories.ts';
import type { RoutingTable } from './routing/routing-table.ts';
import type { Standby } from './standby.ts';
import type { Urgency } from './transmitter.ts';
import { DIALECTS, type Hello, type Hna, type Mid, type Tc } from './wire/bodies.ts';
import { isRestart } from './wire/numbers.ts';
import { ansnOf, decodeBody, type Message, MessageType } from './wire/packet.ts';

/** A link that comes into range has lost many packets before the first that is heard. */
const PRESUMED_LOSSES = 4;

const OTHER_DIALECT = {
  hello: 'counts hops (metric = hop, or LinkQualityLevel 0 in olsrd), and this node uses ETX',
  lqHello: 'uses ETX (metric = etx, and the default of olsrd), and this node counts hops',
};

interface Parts {
  readonly parameters: OlsrParameters;
  readonly state: Repositories;
  readonly loads: LoadSet | undefined;
  readonly exchange: DatabaseExchange | undefined;
  readonly advertiser: Advertiser;
  readonly hellos: HelloTimer;
  readonly table: RoutingTable;
  readonly composer: Composer;
  readonly duplicateAddresses: DuplicateAddressDetector;
  readonly repair: Repair;
  readonly standby: Standby;
  readonly counters: Counters;
  readonly logBuffer: LogBuffer;
  readonly mismatches: Mismatches;
}

/** Takes in what each type of message says. Its methods throw MalformedError for a bad body. */
export class MessageProcessor {
  private readonly floodedTypes: readonly number[];
  /** The link that a HELLO in this packet has made usable. */
  private newcomer: Link | undefined;

  constructor(private readonly parts: Parts) {
    const { parameters, loads, exchange } = parts;
    this.floodedTypes = [
      MessageType[DIALECTS[parameters.metric].tc],
      MessageType.mid,
      MessageType.hna,
      ...(loads ? [MessageType.load] : []),
      ...(exchange ? [MessageType.suspicion] : []),
    ];
  }

  processFromNeighbor(
    local: MeshInterface,
    source: Address,
    message: Message,
    nowMs: number,
  ): void {
    const { state, exchange, table } = this.parts;
    const body = decodeBody(message);
    if (body?.kind === 'hello' || body?.kind === 'lqHello') {
      this.receiveHello(local, source, message, body, nowMs);
      return;
    }
    const link = state.links.get(local.name, source);
    // On a wired interface, olsrd relays even messages whose TTL has run out.
    if (!exchange || link?.neighbor !== message.originator) return;
    if (body?.kind === 'digest') link.receiveDigest(body);
    if (link.state !== 'symmetric') return;
    // Over a link that routes avoid, the question or its answer would mostly be lost.
    const isAvoided = link.cost > (table.vertexOf(link.neighbor)?.cost ?? Infinity);
    const mayAsk = !isAvoided && !this.parts.standby.isOn;
    if (body?.kind === 'digest' && mayAsk) exchange.receiveDigest(link.neighbor, body, nowMs);
    if (body?.kind === 'summary' && state.isOwn(body.asked))
      exchange.receiveSummary(link.neighbor, body, nowMs);
  }

  /** How soon the rest of the mesh should have it. */
  processFlooded(message: Message, nowMs: number): Urgency {
    const { state, loads, exchange, repair, counters } = this.parts;
    const body = this.floodedTypes.includes(message.type) ? decodeBody(message) : undefined;
    // A node that loses its main interface goes on under what used to be an alias.
    state.aliases.delete(message.originator);
    switch (body?.kind) {
      case 'tc':
      case 'lqTc':
      case 'mid':
      case 'hna': {
        const { routeVersion } = state;
        const isUnknown = !exchange?.database.versionOf(message.originator);
        if (!this.receiveAdvertisement(message, body, nowMs)) return 'routine';
        // Until a node's first TC arrives, all that lies behind it may be out of reach.
        if (isUnknown && ansnOf(body) !== undefined) return 'urgent';
        return state.routeVersion !== routeVersion ? 'early' : 'routine';
      }
      case 'suspicion':
        for (const node of body.addresses) repair.receiveSuspicion(node, message.validityMs, nowMs);
        return 'urgent';
      case 'load':
        loads?.receive(message, body, nowMs);
        return 'routine';
      default:
        counters.unknownMessages++;
        return 'routine';
    }
  }

  /** A neighbour that cannot ask is told everything. The digest that shows it can comes after its HELLO. */
  finishPacket(nowMs: number): void {
    if (this.newcomer?.isAdaptive === false) this.parts.exchange?.queueAll(nowMs);
    this.newcomer = undefined;
  }

  processEcho({ originator, sequence }: Message, nowMs: number): void {
    const { duplicateAddresses, composer } = this.parts;
    duplicateAddresses.check(originator, sequence, composer.latestSequence, nowMs);
  }

  /** One missed TC is chance. After more, the nodes behind us have probably missed them too. */
  processUpdate(message: Message, sender: Address, nowMs: number): void {
    const { state, exchange, advertiser } = this.parts;
    const { type, originator } = message;
    if (!this.floodedTypes.includes(type)) return;
    const ansn = ansnOf(decodeBody(message));
    if (originator === state.mainAddress) {
      if (exchange && ansn !== undefined) advertiser.supersede(ansn, message.sequence, nowMs);
    } else if (state.isOwn(originator)) {
      // It is from when we went by another address. Digests would differ until it expires.
      if (exchange?.database.isNews(message, ansn)) exchange.database.store(message, ansn, nowMs);
    } else if (!exchange || exchange.database.isNews(message, ansn)) {
      const held = exchange?.database.versionOf(originator);
      const isFarBehind = !held || ansn === undefined || sequenceLead(ansn, held.ansn) > 1;
      this.processFlooded(message, nowMs);
      const isKept = exchange?.database.isNews(message, ansn) === false;
      const isRelay = state.neighborhood.mprSelectors.has(sender);
      if (isKept && isFarBehind && isRelay)
        exchange.queueUpdate(originator, held ? 'early' : 'urgent', nowMs);
    }
  }

  private receiveHello(
    local: MeshInterface,
    source: Address,
    message: Message,
    hello: Hello,
    nowMs: number,
  ): void {
    const { parameters, state, repair, mismatches } = this.parts;
    const { links, neighborhood } = state;
    if (hello.kind !== DIALECTS[parameters.metric].hello) {
      mismatches.note(source, OTHER_DIALECT[hello.kind], nowMs);
      links.update({ interface: local.name, address: source }, nowMs, (link) => link.lose(nowMs));
      return;
    }
    mismatches.byNeighbor.delete(source);
    state.aliases.delete(message.originator);
    const wasInformed = takesUpdates(links.get(local.name, source));
    const link = links.receiveHello(local, source, message, hello, nowMs);
    if (!link) return;
    // The HELLO shows whose interface this is, before any MID does.
    if (source !== message.originator) this.addAlias(source, message, nowMs);
    neighborhood.followLinks();
    neighborhood.receiveHello(message, hello, nowMs);

    this.meet(link, nowMs);
    repair.retry(link, nowMs);
    if (!wasInformed && takesUpdates(link)) this.newcomer = link;
  }

  /**
   * A node that has just started, or that no route leads to, is greeted until the link is measured.
   * Any other new link has come into range, and is no news until it has shown its worth.
   */
  private meet({ estimate, neighbor, nextHop, cost, hasForgottenUs }: Link, nowMs: number): void {
    const { state, table, hellos } = this.parts;
    const { inbound, isWired } = estimate;
    const routeCost = table.vertexOf(neighbor)?.cost ?? Infinity;
    const isWanted = isWired || cost <= routeCost || state.isStarting(nextHop.interface, nowMs);
    if (!isWanted && !inbound.hasHeard) inbound.presume(PRESUMED_LOSSES);
    if (hasForgottenUs || (isWanted && inbound.isYoung)) hellos.greet(nowMs);
  }

  private receiveAdvertisement(message: Message, body: Tc | Mid | Hna, nowMs: number): boolean {
    const { state, exchange, advertiser } = this.parts;
    if (body.kind === 'mid')
      for (const alias of body.addresses) this.addAlias(alias, message, nowMs);
    else if (body.kind === 'hna') this.receiveHna(message, body, nowMs);
    else if (!state.topology.receiveTc(message, body, nowMs)) return false;
    if (!exchange) return false;

    const ansn = ansnOf(body);
    const held = exchange.database.versionOf(message.originator);
    const isNews =
      exchange.database.isNews(message, ansn) || (ansn !== undefined && ansn !== held?.ansn);
    if (isNews) exchange.expectChange(nowMs);
    const hasRestarted = held && ansn !== undefined && isRestart(ansn, held.ansn);
    if (isNews && (!held || hasRestarted)) advertiser.noteNewNode(nowMs);
    exchange.database.store(message, ansn, nowMs);
    if (isNews) exchange.gaps.noteTc(message.originator, nowMs);
    return isNews;
  }

  /** RFC 3626 §5.4 */
  private addAlias(address: Address, { originator, validityMs }: Message, nowMs: number): void {
    const { state } = this.parts;
    if (address === originator || state.isOwn(address) || !isUnicast(address)) return;
    state.aliases.extend(address, originator, nowMs + validityMs);
  }

  /** An empty HNA withdraws the networks that have not been announced since the latest TC. */
  private withdrawNetworks(originator: Address, nowMs: number): void {
    const { state, exchange } = this.parts;
    state.networks.deleteRow(originator);
    for (const message of exchange?.database.updatesOf(originator, nowMs) ?? []) {
      const body = decodeBody(message);
      if (body?.kind === 'hna' && body.networks.length > 0) this.receiveHna(message, body, nowMs);
    }
  }

  /** RFC 3626 §12.5 */
  private receiveHna({ originator, validityMs }: Message, hna: Hna, nowMs: number): void {
    const { state, counters, logBuffer } = this.parts;
    if (hna.networks.length === 0) this.withdrawNetworks(originator, nowMs);
    for (const { address, netmask } of hna.networks) {
      const prefix = prefixFromMask(address, netmask);
      if (prefix && isRoutable(prefix)) {
        state.networks.set(originator, prefixKey(prefix), prefix, nowMs + validityMs);
      } else {
        counters.ignoredPrefixes++;
        const network = `${formatAddress(address)}/${formatAddress(netmask)}`;
        logBuffer.complain(originator, `announces ${network}, which is not a network`, nowMs);
      }
    }
  }
}

function takesUpdates(link: Link | undefined): boolean {
  return link?.state === 'symmetric' && link.cost < Infinity && !link.hasForgottenUs;
}
