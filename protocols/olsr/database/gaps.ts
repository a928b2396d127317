import type { Address } from '../../core/address.ts';
import { ExpiringMap } from '../../core/expiring-map.ts';
import { type OlsrParameters, tcRefreshMs, tcValidityMs } from '../parameters.ts';
import type { RoutingTable } from '../routing/routing-table.ts';
import type { LinkStateDatabase } from './database.ts';

/** A TC that has not been refreshed for this many of its intervals has been missed. */
const OVERDUE_REFRESHES = 1.5;

/** Tells when this node has missed a TC that its routes need. */
export class Gaps {
  /** Their TCs came while no route led to them. So there is a way, and we lack a link of it. */
  private readonly unreached = new ExpiringMap<Address, true>();

  constructor(
    private readonly parameters: OlsrParameters,
    private readonly database: LinkStateDatabase,
    private readonly table: RoutingTable,
  ) {}

  noteTc(originator: Address, nowMs: number): void {
    const { unreached, table, database, parameters } = this;
    unreached.expire(nowMs);
    if (table.reaches(originator) || !database.versionOf(originator)) unreached.delete(originator);
    else unreached.set(originator, true, nowMs + tcRefreshMs(parameters));
  }

  exist(nowMs: number): boolean {
    const { unreached, table, database, parameters } = this;
    unreached.expire(nowMs);
    for (const node of unreached.entries.keys()) if (table.reaches(node)) unreached.delete(node);
    const overdueMs = tcValidityMs(parameters) - OVERDUE_REFRESHES * tcRefreshMs(parameters);
    const isOverdue = (node: Address): boolean => database.expiryOf(node) < nowMs + overdueMs;
    return unreached.entries.size > 0 || table.someNode(isOverdue);
  }
}
