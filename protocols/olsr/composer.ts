import { type Address, netmask } from '../core/address.ts';
import { chunks, sortedEntries } from '../core/collections.ts';
import type { MeshInterface } from '../core/engine.ts';
import type { Random } from '../core/random.ts';
import { nextSequence, randomSequence, sequenceLead } from '../core/sequence.ts';
import { groupListings, listNeighbors } from './hello.ts';
import type { MprSet } from './mpr.ts';
import { type Bundle, packetRoom } from './outbox.ts';
import { HOP_COST, NEAR_MARGIN, type OlsrParameters, WILL_NEVER } from './parameters.ts';
import { costOf, qualityFor } from './quality.ts';
import type { Repositories } from './repositories/repositories.ts';
import { ADDRESS_BYTES, DIALECTS, type Hello, type Tc, TC_HEADER_BYTES } from './wire/bodies.ts';
import { type Body, encodeBody, MESSAGE_HEADER_BYTES, MessageType } from './wire/packet.ts';

/** More than the messages that a node sends between two TCs. */
const SEQUENCE_LEAP = 1024;

/** Puts what this node has to say into messages that fit its packets. */
export class Composer {
  private messageSequence: number;

  constructor(
    private readonly parameters: OlsrParameters,
    private readonly state: Repositories,
    private readonly mprs: MprSet,
    random: Random,
  ) {
    this.messageSequence = randomSequence(random);
  }

  get latestSequence(): number {
    return this.messageSequence;
  }

  /** For the body of a message that must fit on every interface. */
  get room(): number {
    return Math.min(...[...this.state.interfaces.values()].map(bodyRoom));
  }

  hellos(local: MeshInterface): Hello[] {
    const { helloIntervalMs: intervalMs, willingness, metric } = this.parameters;
    const listings = listNeighbors(this.state, this.mprs, local.name);
    return groupListings(listings, bodyRoom(local), metric).map((groups) => ({
      kind: DIALECTS[metric].hello,
      intervalMs,
      willingness,
      groups,
    }));
  }

  /** RFC 3626 §15.1: the neighbours that TCs list, in order of address, with their measured costs. */
  advertisedCosts(): Map<Address, number> {
    const { willingness, tcRedundancy } = this.parameters;
    // Distant nodes cannot see willingness, and would route through any link that we advertise.
    if (willingness === WILL_NEVER) return new Map();
    const { symmetric, mprSelectors } = this.state.neighborhood;
    const isAdvertised = (neighbor: Address): boolean =>
      tcRedundancy === 'all' ||
      mprSelectors.has(neighbor) ||
      (tcRedundancy === 'mprs' && this.mprs.has(neighbor));
    const costs = new Map<Address, number>();
    for (const [neighbor, [link]] of sortedEntries(symmetric)) {
      const cost = link?.measuredCost ?? Infinity;
      // A neighbour would otherwise go by the HELLO, and send us packets that we would send back.
      const isUnderstated = cost > costOf(link?.quality ?? 0) + HOP_COST - NEAR_MARGIN;
      if (cost < Infinity && (isUnderstated || isAdvertised(neighbor)))
        costs.set(neighbor, Math.max(cost, HOP_COST));
    }
    return costs;
  }

  tcs(costs: ReadonlyMap<Address, number>, ansn: number): Tc[] {
    const { tc: kind, entryBytes } = DIALECTS[this.parameters.metric];
    const parts = chunks([...costs], fitting(this.room - TC_HEADER_BYTES, entryBytes));
    return parts.map((part) => ({
      kind,
      ansn,
      neighbors: part.map(([neighbor]) => neighbor),
      ...(kind === 'lqTc' && {
        qualities: part.map(([, cost]) => qualityFor(cost)),
        isWhole: parts.length === 1,
      }),
    }));
  }

  /** RFC 3626 §5.2 and §12.3: MID and HNA, from a node that has something to declare. */
  associations(): Body[] {
    const { room } = this;
    const aliases = this.state.ownAddresses.slice(1);
    const announced = this.state.announced.map(({ address, length }) => ({
      address,
      netmask: netmask(length),
    }));

    const bodies: Body[] = [];
    for (const addresses of chunks(aliases, fitting(room, ADDRESS_BYTES))) {
      if (addresses.length > 0) bodies.push({ kind: 'mid', addresses });
    }
    for (const networks of chunks(announced, fitting(room, 2 * ADDRESS_BYTES))) {
      if (networks.length > 0) bodies.push({ kind: 'hna', networks });
    }
    return bodies;
  }

  /** olsrd takes a node's numbers from before its restart for newer, and stops relaying for it. */
  continueFrom(sequence: number): void {
    const safe = (sequence + SEQUENCE_LEAP) & 0xffff;
    if (sequenceLead(safe, this.messageSequence) > 0) this.messageSequence = safe;
  }

  originate(bodies: readonly Body[], ttl: number, validityMs: number): Bundle {
    return bodies.map((body) => ({
      type: MessageType[body.kind],
      validityMs,
      originator: this.state.mainAddress ?? 0,
      ttl,
      hopCount: 0,
      sequence: (this.messageSequence = nextSequence(this.messageSequence)),
      payload: encodeBody(body),
    }));
  }
}

function bodyRoom(local: MeshInterface): number {
  return packetRoom(local) - MESSAGE_HEADER_BYTES;
}

function fitting(room: number, itemBytes: number): number {
  return Math.floor(room / itemBytes);
}
