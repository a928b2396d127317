import { randomBytes } from 'node:crypto';
import { formatAddress } from '../../../protocols/core/address.ts';
import { freeBytesIn } from '../../linux/storage.ts';
import { lengthOf } from '../../model/drill.ts';
import type { Surroundings } from '../surroundings.ts';
import type { Heard, Message } from './messages.ts';
import { faultIn } from './rules.ts';

const MIN_FREE_BYTES = 1_000_000;
const MAX_TICKETS = 8;
/** The order must be given this soon after the roll call. It may take longer to arrive. */
const ORDER_WITHIN_MS = 120_000;

export function newId(): string {
  return randomBytes(8).toString('hex');
}

/** Decides whether this node takes part: it answers the roll call, and obeys only the order that quotes its answer. */
export class Participant {
  /** By drill, the oldest first. */
  private readonly tickets = new Map<string, { ticket: string | null; issuedMs: number }>();

  constructor(private readonly node: Pick<Surroundings, 'config'>) {}

  presenceFor(id: string): Message<'presence'> {
    const { name = '', protocol } = this.node.config;
    const { obstacle } = this;
    const ticket = obstacle === null ? this.ticketFor(id) : null;
    return { id, name, protocol, obstacle, ticket, hasJoined: false };
  }

  /** Uses up the ticket, so the same order is not obeyed again. */
  admits({ order, tickets, expiresMs }: Heard<'order'>, self: number): boolean {
    const own = this.tickets.get(order.id);
    const place = order.nodes.findIndex(({ address }) => address === formatAddress(self));
    if (!own?.ticket || own.ticket !== tickets[place]) return false;
    own.ticket = null;
    const isTimely = expiresMs - 1000 * lengthOf(order) < own.issuedMs + ORDER_WITHIN_MS;
    return isTimely && this.node.config.takesDrills && faultIn(order) === undefined;
  }

  private get obstacle(): string | null {
    const { takesDrills, record } = this.node.config;
    if (!takesDrills) return 'has "remote = off" in [drill]';
    return freeBytesIn(record.directory) < MIN_FREE_BYTES
      ? 'has no room for a recording: its disk is full or read-only'
      : null;
  }

  private ticketFor(id: string): string | null {
    const { tickets } = this;
    if (!tickets.has(id)) tickets.set(id, { ticket: newId(), issuedMs: performance.now() });
    if (tickets.size > MAX_TICKETS) tickets.delete(tickets.keys().next().value ?? '');
    return tickets.get(id)?.ticket ?? null;
  }
}
