import type { Address } from '../../core/address.ts';
import type { LoadFigures } from '../../core/reports.ts';
import { TokenBucket } from '../../core/token-bucket.ts';
import type { Gossip } from './gossip.ts';
import {
  LAPSE_MS,
  LOAD_CHECK_MS,
  LOAD_STEP,
  MAX_NAME_BYTES,
  RENEW_MS,
  SUPERSEDE_GAP_MS,
} from './parameters.ts';
import { compareRecords, nextSerial, type NodeRecord } from './wire.ts';

/** Decides what this node's record says, and when it takes a new one. */
export class OwnRecord {
  deadlineMs = Infinity;
  private record: NodeRecord | undefined;
  private issuedMs = -Infinity;
  private checksum = 0;
  private readonly name: Uint8Array;
  private readonly supersessions = new TokenBucket(1000 / SUPERSEDE_GAP_MS, 3);
  /** When a map was last open here, and anywhere. */
  private watchingMs = -Infinity;
  private watchedMs = -Infinity;

  constructor(
    name: string,
    private readonly gossip: Gossip,
    private readonly measure: () => LoadFigures | undefined,
  ) {
    const bytes = new Uint8Array(MAX_NAME_BYTES);
    this.name = bytes.slice(0, new TextEncoder().encodeInto(name, bytes).written);
  }

  get address(): Address | undefined {
    return this.record?.address;
  }

  introduce(address: Address, nowMs: number): void {
    const serial = this.gossip.entries.get(address)?.record.serial ?? 0;
    this.issue({ address, serial, name: this.name, isWatching: false, load: undefined }, nowMs);
  }

  /** The mesh may still hold a record from before a restart. */
  hearEcho(echo: NodeRecord, nowMs: number): void {
    const { record } = this;
    if (!record) return;
    if (compareRecords(echo, record) <= 0) this.gossip.learn(echo, nowMs);
    else if (this.supersessions.take(nowMs)) this.issue({ ...record, serial: echo.serial }, nowMs);
  }

  noteChecksum(checksum: number, nowMs: number): void {
    if (checksum === this.checksum) return;
    this.checksum = checksum;
    if (this.record) this.issue(this.record, nowMs);
  }

  noteMap(where: 'here' | 'elsewhere', nowMs: number): void {
    if (where === 'here') this.watchingMs = nowMs;
    this.watchedMs = nowMs;
    if (this.deadlineMs === Infinity) this.deadlineMs = nowMs;
  }

  advance(nowMs: number): void {
    if (nowMs < this.deadlineMs) return;
    const isWatched = nowMs - this.watchedMs < LAPSE_MS;
    this.deadlineMs = isWatched ? nowMs + LOAD_CHECK_MS : Infinity;
    const { record } = this;
    if (!record) return;

    const isWatching = nowMs - this.watchingMs < RENEW_MS;
    const sensed = isWatched ? this.measure() : undefined;
    const load = sensed && differs(sensed, undefined) ? sensed : undefined;
    const hasChanged = isWatching !== record.isWatching || differs(load, record.load);
    const isOld = nowMs - this.issuedMs >= RENEW_MS && (isWatching || record.load !== undefined);
    if (hasChanged || isOld) this.issue({ ...record, isWatching, load }, nowMs);
  }

  private issue(draft: NodeRecord, nowMs: number): void {
    this.record = { ...draft, serial: nextSerial(draft.serial, this.checksum) };
    this.issuedMs = nowMs;
    this.gossip.learn(this.record, nowMs);
  }
}

/** No load at all is as good as little. */
function differs(a: LoadFigures | undefined, b: LoadFigures | undefined): boolean {
  const [one, other] = [a?.udpKbps ?? 0, b?.udpKbps ?? 0];
  const stepKbps = Math.max(LOAD_STEP.kbps, LOAD_STEP.share * Math.max(one, other));
  return Math.abs(one - other) >= stepKbps || (a?.tcpSessions ?? 0) !== (b?.tcpSessions ?? 0);
}
