import type { Address } from '../../core/address.ts';
import { ExpiringMap, ExpiringTable } from '../../core/expiring-map.ts';
import { HOP_COST } from '../parameters.ts';
import type { Tc } from '../wire/bodies.ts';
import { sequenceLead } from '../wire/numbers.ts';
import type { Message } from '../wire/packet.ts';

/** RFC 3626 §4.4: the links that TCs advertise. */
export class TopologySet {
  /** T_last_addr → T_dest_addr → cost */
  readonly links = new ExpiringTable<Address, Address, number>();
  /** T_seq, which all the tuples of one originator share. */
  readonly ansns = new ExpiringMap<Address, number>();

  /** RFC 3626 §9.5. The parts of a split TC share an ANSN, and so add up. */
  receiveTc({ originator, validityMs }: Message, tc: Tc, nowMs: number): void {
    const lead = sequenceLead(tc.ansn, this.ansns.get(originator) ?? tc.ansn);
    if (lead < 0) return;
    if (lead > 0) this.links.deleteRow(originator);

    const expiresMs = nowMs + validityMs;
    this.ansns.set(originator, tc.ansn, expiresMs);
    for (const neighbor of tc.neighbors) this.links.set(originator, neighbor, HOP_COST, expiresMs);
  }
}
