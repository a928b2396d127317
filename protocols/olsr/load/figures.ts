import type { Address } from '../../core/address.ts';
import { mix32 } from '../../core/random.ts';
import type { LoadFigures } from '../../core/reports.ts';

export const NO_LOAD: LoadFigures = { udpKbps: 0, tcpSessions: 0 };

export function addFigures(a: LoadFigures, b: LoadFigures): LoadFigures {
  return { udpKbps: a.udpKbps + b.udpKbps, tcpSessions: a.tcpSessions + b.tcpSessions };
}

export function sameFigures(a: LoadFigures, b: LoadFigures | undefined): boolean {
  return a.udpKbps === b?.udpKbps && a.tcpSessions === b.tcpSessions;
}

export function isIdle(figures: LoadFigures): boolean {
  return sameFigures(figures, NO_LOAD);
}

/**
 * A conversation is all the traffic between two addresses. Both directions have one id, so that
 * the two halves of a call do not flee from each other.
 */
export function conversationId(a: Address, b: Address): number {
  return mix32(mix32(Math.min(a, b)) ^ Math.max(a, b));
}
