import { type Address, formatAddress } from './address.ts';
import { sortedEntries } from './collections.ts';
import { ExpiringMap } from './expiring-map.ts';
import { Limit } from './limit.ts';
import type { LogBuffer } from './log-buffer.ts';
import type { MismatchReport } from './reports.ts';

const HOLD_MS = 60_000;
const MAX_MISMATCHES = 64;

export function speaksOtherProtocol(protocol: string): string {
  return `speaks ${protocol}, which this node does not; compare "protocol" in [mesh]`;
}

/** Neighbours that are heard, but cannot be understood. */
export class Mismatches {
  readonly byNeighbor = new ExpiringMap<Address, string>({ limit: new Limit(MAX_MISMATCHES) });

  constructor(private readonly logBuffer: LogBuffer) {}

  note(neighbor: Address, problem: string, nowMs: number): void {
    this.logBuffer.complain(neighbor, problem, nowMs);
    this.byNeighbor.set(neighbor, problem, nowMs + HOLD_MS);
  }

  noteDuplicateAddress(own: Address, nowMs: number): void {
    this.note(own, 'is also the address of another node; give one of the two another', nowMs);
  }

  report(): MismatchReport[] {
    return sortedEntries(this.byNeighbor.entries).map(([neighbor, problem]) => ({
      address: formatAddress(neighbor),
      problem,
    }));
  }
}
