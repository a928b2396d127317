import { type Address, netmask } from '../core/address.ts';
import { ascending, chunks } from '../core/collections.ts';
import type { MeshInterface } from '../core/engine.ts';
import type { Random } from '../core/random.ts';
import { groupListings, listNeighbors } from './hello.ts';
import type { LoadSet } from './load/load-set.ts';
import type { MprSet } from './mpr.ts';
import { type Bundle, packetRoom } from './outbox.ts';
import { HOLD_INTERVALS, maxJitterMs, type OlsrParameters, WILL_NEVER } from './parameters.ts';
import type { Repositories } from './repositories/repositories.ts';
import type { Transmitter } from './transmitter.ts';
import { ADDRESS_BYTES, TC_HEADER_BYTES } from './wire/bodies.ts';
import { nextSequence, randomSequence } from './wire/numbers.ts';
import {
  type Body,
  encodeBody,
  MAX_TTL,
  MESSAGE_HEADER_BYTES,
  MessageType,
} from './wire/packet.ts';

/** Originates the periodic messages: HELLO, TC, MID, HNA and LOAD. */
export class Advertiser {
  private helloDueMs = Infinity;
  private tcDueMs = Infinity;
  private messageSequence: number;
  private ansn: number;
  private advertised: readonly Address[] = [];
  /** Until then, some node may still hold links that we advertised. */
  private advertisedUntilMs = -Infinity;

  constructor(
    private readonly parameters: OlsrParameters,
    private readonly state: Repositories,
    private readonly mprs: MprSet,
    private readonly loads: LoadSet | undefined,
    private readonly transmitter: Transmitter,
    private readonly random: Random,
  ) {
    this.messageSequence = randomSequence(random);
    this.ansn = randomSequence(random);
  }

  get deadlineMs(): number {
    return Math.min(this.helloDueMs, this.tcDueMs);
  }

  /** An interface has come up. */
  start(nowMs: number): void {
    this.helloDueMs = Math.min(this.helloDueMs, nowMs + this.jitterMs());
    this.tcDueMs = Math.min(this.tcDueMs, nowMs + this.parameters.tcIntervalMs - this.jitterMs());
  }

  /** RFC 3626 §9.3: after a link failure, a TC should not wait out its interval. */
  hastenTc(nowMs: number): void {
    this.tcDueMs = Math.min(this.tcDueMs, nowMs + this.jitterMs());
  }

  advertise(nowMs: number): void {
    if (nowMs < this.deadlineMs) return;
    const originator = this.state.mainAddress;
    if (originator === undefined) {
      this.helloDueMs = this.tcDueMs = Infinity;
      return;
    }

    const { helloIntervalMs, tcIntervalMs } = this.parameters;
    const interfaces = [...this.state.interfaces.values()];
    if (nowMs >= this.helloDueMs) {
      for (const local of interfaces) {
        const bundle = this.originate(originator, this.helloBodies(local), 1, helloIntervalMs);
        this.transmitter.send(local.name, bundle, nowMs);
      }
      this.helloDueMs = nowMs + helloIntervalMs - this.jitterMs();
    }
    if (nowMs >= this.tcDueMs) {
      const room = Math.min(...interfaces.map(bodyRoom));
      const bodies = [...this.tcBodies(room, nowMs), ...this.associationBodies(originator, room)];
      if (this.loads?.flooded) bodies.push(this.loads.advertisement(room));
      if (bodies.length > 0) {
        this.transmitter.flood(this.originate(originator, bodies, MAX_TTL, tcIntervalMs), nowMs);
      }
      this.tcDueMs = nowMs + tcIntervalMs - this.jitterMs();
    }
  }

  private helloBodies(local: MeshInterface): Body[] {
    const { helloIntervalMs: intervalMs, willingness } = this.parameters;
    const room = bodyRoom(local);
    const bodies = groupListings(listNeighbors(this.state, this.mprs, local.name), room).map(
      (groups): Body => ({ kind: 'hello', intervalMs, willingness, groups }),
    );
    return this.loads ? [...bodies, this.loads.advertisement(room)] : bodies;
  }

  /** RFC 3626 §9.3: an empty set is advertised only until the last full one has expired. */
  private tcBodies(room: number, nowMs: number): Body[] {
    const advertised = this.neighborsToAdvertise();
    if (advertised.join() !== this.advertised.join()) this.ansn = nextSequence(this.ansn);
    this.advertised = advertised;
    if (advertised.length > 0) {
      this.advertisedUntilMs = nowMs + HOLD_INTERVALS * this.parameters.tcIntervalMs;
    }
    if (nowMs >= this.advertisedUntilMs) return [];
    const parts = chunks(advertised, fitting(room - TC_HEADER_BYTES, ADDRESS_BYTES));
    return parts.map((neighbors) => ({ kind: 'tc', ansn: this.ansn, neighbors }));
  }

  /** RFC 3626 §15.1 */
  private neighborsToAdvertise(): Address[] {
    const { willingness, tcRedundancy } = this.parameters;
    // Distant nodes cannot see willingness, and would route through any link that we advertise.
    if (willingness === WILL_NEVER) return [];
    const { symmetric, mprSelectors } = this.state.neighborhood;
    const isAdvertised = (neighbor: Address): boolean =>
      tcRedundancy === 'all' ||
      mprSelectors.has(neighbor) ||
      (tcRedundancy === 'mprs' && this.mprs.has(neighbor));
    return [...symmetric.keys()].filter(isAdvertised).sort(ascending);
  }

  /** RFC 3626 §5.2 and §12.3: MID and HNA, from a node that has something to declare. */
  private associationBodies(mainAddress: Address, room: number): Body[] {
    const aliases = [...this.state.interfaces.values()]
      .map(({ address }) => address)
      .filter((address) => address !== mainAddress);
    const announced = this.parameters.announce.map(({ address, length }) => ({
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

  private originate(originator: Address, bodies: Body[], ttl: number, intervalMs: number): Bundle {
    return bodies.map((body) => ({
      type: MessageType[body.kind],
      validityMs: HOLD_INTERVALS * intervalMs,
      originator,
      ttl,
      hopCount: 0,
      sequence: (this.messageSequence = nextSequence(this.messageSequence)),
      payload: encodeBody(body),
    }));
  }

  /** RFC 3626 §3.5 */
  private jitterMs(): number {
    return this.random() * maxJitterMs(this.parameters);
  }
}

function bodyRoom(local: MeshInterface): number {
  return packetRoom(local) - MESSAGE_HEADER_BYTES;
}

function fitting(room: number, itemBytes: number): number {
  return Math.floor(room / itemBytes);
}
