import type { Address } from '../../core/address.ts';
import { ExpiringMap, ExpiringTable } from '../../core/expiring-map.ts';
import { sequenceLead } from '../../core/sequence.ts';
import type { Limits } from '../limits.ts';
import { costOf, PERFECT } from '../quality.ts';
import type { Tc } from '../wire/bodies.ts';
import { isRestart } from '../wire/numbers.ts';
import type { Message } from '../wire/packet.ts';

/** RFC 3626 §4.4: the links that TCs advertise. */
export class TopologySet {
  /** T_last_addr → T_dest_addr → cost */
  readonly links: ExpiringTable<Address, Address, number>;
  /** T_seq, which all the tuples of one originator share. */
  readonly ansns: ExpiringMap<Address, number>;

  constructor({ edges, nodes }: Limits) {
    this.links = new ExpiringTable({ limit: edges });
    this.ansns = new ExpiringMap({ limit: nodes });
  }

  /** RFC 3626 §9.5. The parts of a split TC share an ANSN, and so add up. False if not taken. */
  receiveTc({ originator, validityMs }: Message, tc: Tc, nowMs: number): boolean {
    const { links, ansns } = this;
    const { ansn, neighbors, qualities } = tc;
    const before = ansns.get(originator) ?? ansn;
    const lead = sequenceLead(ansn, before);
    if (lead < 0 && !isRestart(ansn, before)) return false;
    const expiresMs = nowMs + validityMs;
    if (!ansns.set(originator, ansn, expiresMs)) return false;
    // Links that stay are left in place, so that a TC which changes nothing costs no search.
    for (const known of lead === 0 ? [] : links.row(originator).keys()) {
      if (!neighbors.includes(known)) links.delete(originator, known);
    }

    neighbors.forEach((neighbor, index) => {
      const cost = costOf(qualities?.[index] ?? PERFECT);
      if (cost < Infinity) links.set(originator, neighbor, cost, expiresMs);
      else links.delete(originator, neighbor);
    });
    return true;
  }
}
