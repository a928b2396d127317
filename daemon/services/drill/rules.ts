import { DRILL_SETTINGS } from '../../config/drill-settings.ts';
import { SCHEMA } from '../../config/schema.ts';
import { lengthOf, LIMITS, type Order } from '../../model/drill.ts';

/** Why no node may obey an order that is well formed. Each node checks for itself, whatever the leader did. */
export function faultIn(order: Order): string | undefined {
  if (lengthOf(order) > LIMITS.totalS) return 'it is too long';
  if (order.sequence.some((place) => !order.phases[place])) return 'it lacks a phase';
  for (const { settings, flows, durationS } of order.phases) {
    for (const [name, text] of Object.entries(settings)) {
      const allowed = DRILL_SETTINGS.find((setting) => setting === name);
      if (!allowed || SCHEMA[allowed].parse(text) === undefined) return `it sets ${name}`;
    }
    for (const { kind, from, to, kbps, bytes, startS, durationS: lastsS } of flows) {
      const perSecond = kind === 'tcp' ? 0 : ((kbps ?? Infinity) * 125) / bytes;
      if (from === to || !order.nodes[from] || !order.nodes[to]) return 'a flow lacks an end';
      if (perSecond > LIMITS.packetsPerSecond) return 'a flow is too fast';
      if (startS + lastsS > durationS + 0.01) return 'a flow outlasts its phase';
    }
  }
  return undefined;
}
