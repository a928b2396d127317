import type { Address } from '../../core/address.ts';
import { u32At } from '../../core/bytes.ts';
import { ExpiringMap } from '../../core/expiring-map.ts';
import type { Limit } from '../../core/limit.ts';
import { mix32 } from '../../core/random.ts';
import { sequenceLead } from '../../core/sequence.ts';
import type { Version } from '../wire/adaptive.ts';
import { TC_HEADER_BYTES } from '../wire/bodies.ts';
import { isRestart, roundTime } from '../wire/numbers.ts';
import { MAX_TTL, type Message } from '../wire/packet.ts';

/**
 * An update is a stored message, sent again for a neighbour that lacks it.
 * It looks like a message at the end of its life, which any OLSR node takes and none relays.
 */
const UPDATE = { ttl: 1, hopCount: MAX_TTL - 1 };
/** What is about to expire is not sent in an update, or two nodes could keep it alive between them. */
const MIN_UPDATE_VALIDITY_MS = 1000;
const PART_BYTES = 256;

interface Part {
  readonly message: Message;
  readonly expiresMs: number;
}

interface Advertisement {
  readonly ansn: number;
  /** The last ANSN from before the originator restarted, which may well look newer. */
  readonly formerAnsn: number | undefined;
  /** By type and first address, the TC first. */
  readonly parts: Map<number, Part>;
}

export function isUpdate({ ttl, hopCount }: Message): boolean {
  return ttl === UPDATE.ttl && hopCount === UPDATE.hopCount;
}

/** Each node's latest TC as it came, with the MID and HNA since, for neighbours that missed them. */
export class LinkStateDatabase {
  private readonly byOriginator = new ExpiringMap<Address, Advertisement>();
  /** No part expires before this time. */
  private deadlineMs = Infinity;
  private digested: number | undefined;
  /** In units of PART_BYTES. */
  private size = 0;

  constructor(private readonly limit: Limit) {}

  /** Equal on two nodes that hold the same. */
  get digest(): number {
    if (this.digested === undefined) {
      let sum = 0;
      this.byOriginator.entries.forEach(({ ansn, parts }, originator) => {
        sum += mix32(mix32(originator) ^ (ansn * 0x10000 + parts.size));
      });
      this.digested = sum >>> 0;
    }
    return this.digested;
  }

  originators(): Address[] {
    return [...this.byOriginator.entries.keys()];
  }

  /** When the first of its messages expires. Never later than now, if none is held. */
  expiryOf(originator: Address): number {
    const parts = [...(this.byOriginator.get(originator)?.parts.values() ?? [])];
    return parts.length > 0 ? Math.min(...parts.map(({ expiresMs }) => expiresMs)) : -Infinity;
  }

  versionOf(originator: Address): Version | undefined {
    const held = this.byOriginator.get(originator);
    return held && { ansn: held.ansn, parts: held.parts.size };
  }

  /** `ansn` is given for a TC. Without a TC to belong to, a MID or HNA is not kept. */
  isNews(message: Message, ansn: number | undefined): boolean {
    const held = this.byOriginator.get(message.originator);
    if (!held) return ansn !== undefined;
    const { formerAnsn } = held;
    if (ansn !== undefined && formerAnsn !== undefined && !isRestart(ansn, formerAnsn))
      return false;
    const lead = sequenceLead(ansn ?? held.ansn, held.ansn);
    return lead > 0 || (lead === 0 && !held.parts.has(keyOf(message, ansn)));
  }

  store(message: Message, ansn: number | undefined, nowMs: number): void {
    const { originator, validityMs, payload } = message;
    const expiresMs = nowMs + validityMs;
    let held = this.byOriginator.get(originator);
    if (!held && (ansn === undefined || !this.limit.admits(this.size))) return;
    if (ansn !== undefined) {
      if (held?.ansn !== ansn) {
        for (const part of held?.parts.values() ?? []) this.size -= sizeOf(part);
        held = { ansn, formerAnsn: formerAnsnOf(held, ansn), parts: new Map() };
      }
      this.byOriginator.set(originator, held, expiresMs);
    }
    this.deadlineMs = Math.min(this.deadlineMs, expiresMs);
    this.digested = undefined;

    const key = keyOf(message, ansn);
    const old = held?.parts.get(key);
    // The payload is a view of its whole packet.
    const part = { message: { ...message, payload: new Uint8Array(payload) }, expiresMs };
    const growth = sizeOf(part) - (old ? sizeOf(old) : 0);
    if (growth > 0 && !this.limit.admits(this.size + growth - 1)) return;
    held?.parts.set(key, part);
    this.size += growth;
  }

  /** With the validity that they have left. */
  updatesOf(originator: Address, nowMs: number): Message[] {
    return [...(this.byOriginator.get(originator)?.parts.values() ?? [])]
      .filter(({ expiresMs }) => expiresMs - nowMs >= MIN_UPDATE_VALIDITY_MS)
      .map(({ message, expiresMs }) => ({
        ...message,
        ...UPDATE,
        validityMs: roundTime(expiresMs - nowMs),
      }));
  }

  expire(nowMs: number): void {
    if (nowMs < this.deadlineMs) return;
    this.byOriginator.sweep(nowMs);
    this.deadlineMs = this.byOriginator.deadlineMs;
    this.size = 0;
    for (const { parts } of this.byOriginator.entries.values()) {
      for (const [key, { expiresMs }] of parts) if (expiresMs <= nowMs) parts.delete(key);
      for (const part of parts.values()) {
        this.deadlineMs = Math.min(this.deadlineMs, part.expiresMs);
        this.size += sizeOf(part);
      }
    }
    this.digested = undefined;
  }
}

function sizeOf({ message }: Part): number {
  return 1 + Math.floor(message.payload.length / PART_BYTES);
}

function formerAnsnOf(held: Advertisement | undefined, ansn: number): number | undefined {
  if (!held) return undefined;
  if (isRestart(ansn, held.ansn)) return sequenceLead(ansn, held.ansn) < 0 ? held.ansn : undefined;
  // The count is about to reach it again.
  return isRestart(ansn + 1, held.formerAnsn ?? ansn) ? held.formerAnsn : undefined;
}

function keyOf({ type, payload }: Message, ansn: number | undefined): number {
  const first =
    payload.length === 0 ? -1 : u32At(payload, ansn === undefined ? 0 : TC_HEADER_BYTES);
  return type * 2 ** 33 + first;
}
