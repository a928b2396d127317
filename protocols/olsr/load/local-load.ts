import type { Address } from '../../core/address.ts';
import type { LoadSample } from '../../core/engine.ts';
import { ExpiringMap } from '../../core/expiring-map.ts';
import type { LoadFigures } from '../../core/reports.ts';
import { addFigures, conversationId, isIdle, NO_LOAD } from './figures.ts';
import { CARRIED_HOLD_MS, type Table } from './parameters.ts';

/** What this node transmits, smoothed. */
export class LocalLoad {
  /** The two ends of each conversation that we carry or lately carried, by id. */
  readonly carried: Record<Table, ExpiringMap<number, readonly Address[]>> = {
    udp: new ExpiringMap({ same: () => true }),
    tcp: new ExpiringMap({ same: () => true }),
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
      const ends = [flow.source, flow.destination];
      latest.set(id, addFigures(latest.get(id) ?? NO_LOAD, flow));
      if (flow.udpKbps > 0) this.carried.udp.set(id, ends, nowMs + CARRIED_HOLD_MS);
      if (flow.tcpSessions > 0) this.carried.tcp.set(id, ends, nowMs + CARRIED_HOLD_MS);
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
