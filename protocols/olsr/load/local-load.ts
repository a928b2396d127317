import type { Address } from '../../core/address.ts';
import type { LoadSample } from '../../core/engine.ts';
import { ExpiringTable } from '../../core/expiring-map.ts';
import type { LoadFigures } from '../../core/reports.ts';
import { addFigures, conversationId, isIdle, NO_LOAD } from './figures.ts';
import { CARRIED_HOLD_MS, type Table } from './parameters.ts';

/** What this node transmits, smoothed. */
export class LocalLoad {
  /** By address, the ids of the conversations that our route to it carries or lately carried. */
  readonly carried: Record<Table, ExpiringTable<Address, number, true>> = {
    udp: new ExpiringTable(),
    tcp: new ExpiringTable(),
  };
  conversations: ReadonlyMap<number, LoadFigures> = new Map();
  otherUdpKbps = 0;
  unseenKbps = 0;
  totalKbps = 0;
  busyFraction = 0;
  private sampledAtMs: number | undefined;

  constructor(private readonly smoothingMs: number) {}

  record(sample: LoadSample, nowMs: number): void {
    const elapsedMs = nowMs - (this.sampledAtMs ?? -Infinity);
    const weight = 1 - Math.exp(-elapsedMs / this.smoothingMs);
    const smooth = (old: number, latest: number): number => old + weight * (latest - old);
    this.sampledAtMs = nowMs;

    const latest = new Map<number, LoadFigures>();
    for (const flow of sample.flows) {
      const id = conversationId(flow.source, flow.destination);
      const carry = (table: Table, toward: Address): void => {
        this.carried[table].set(toward, id, true, nowMs + CARRIED_HOLD_MS);
      };
      latest.set(id, addFigures(latest.get(id) ?? NO_LOAD, flow));
      if (flow.udpKbps > 0) for (const end of [flow.source, flow.destination]) carry('udp', end);
      // Toward the source go only acknowledgements, which do best to keep clear of their data.
      if (flow.tcpSessions > 0) carry('tcp', flow.destination);
    }
    this.carried.udp.expire(nowMs);
    this.carried.tcp.expire(nowMs);

    const conversations = new Map<number, LoadFigures>();
    for (const id of new Set([...this.conversations.keys(), ...latest.keys()])) {
      const { udpKbps, tcpSessions } = latest.get(id) ?? NO_LOAD;
      const smoothed = smooth(this.conversations.get(id)?.udpKbps ?? 0, udpKbps);
      // An average never quite reaches zero, so it is cut off where it would round to zero.
      const figures = { udpKbps: smoothed < 0.5 ? 0 : smoothed, tcpSessions };
      if (!isIdle(figures)) conversations.set(id, figures);
    }
    this.conversations = conversations;
    this.otherUdpKbps = smooth(this.otherUdpKbps, sample.otherUdpKbps);
    this.unseenKbps = smooth(this.unseenKbps, sample.unseenKbps);
    this.totalKbps = smooth(this.totalKbps, sample.totalKbps);
    this.busyFraction = smooth(this.busyFraction, sample.busyFraction ?? 0);
  }
}
