/** The bodies of the messages that adaptive timers add. docs/wire-formats.md lays them out. */
import type { Address } from '../../core/address.ts';
import type { ByteReader, ByteWriter } from '../../core/bytes.ts';

/** Goes with a HELLO, and stands for all the TCs, MIDs and HNAs that its sender holds. */
export interface Digest {
  readonly kind: 'digest';
  readonly hash: number;
  /** Only from a node that can route on demand too. */
  readonly churn?: ChurnReport;
}

export interface ChurnReport {
  /** The share of links that break before a TC can tell of it, in the sender's part of the mesh. */
  readonly staleShare: number;
  /** To the nearest node that knows a reason to stay with OLSR. Infinity if there is none. */
  readonly vetoHops: number;
}

const SHARE_UNITS = 0xffff;
const NO_VETO = 0xff;

/** How much of one originator's latest advertisement a node holds. */
export interface Version {
  readonly ansn: number;
  readonly parts: number;
}

/** Asks one neighbour for whatever it holds beyond this, of the originators in a range. */
export interface Summary {
  readonly kind: 'summary';
  readonly asked: Address;
  readonly first: Address;
  readonly last: Address;
  readonly versions: ReadonlyMap<Address, Version>;
}

/** These neighbours of the originator have just stopped answering it. */
export interface Suspicion {
  readonly kind: 'suspicion';
  readonly addresses: readonly Address[];
}

export const SUMMARY_HEADER_BYTES = 12;
export const VERSION_BYTES = 8;

export function readDigest(reader: ByteReader): Digest {
  const hash = reader.u32();
  if (reader.remaining < 4) return { kind: 'digest', hash };
  const [share, hops] = [reader.u16(), reader.u8()];
  const churn = { staleShare: share / SHARE_UNITS, vetoHops: hops === NO_VETO ? Infinity : hops };
  return { kind: 'digest', hash, churn };
}

export function writeDigest(writer: ByteWriter, { hash, churn }: Digest): void {
  writer.u32(hash);
  if (!churn) return;
  writer
    .u16(Math.round(churn.staleShare * SHARE_UNITS))
    .u8(Math.min(churn.vetoHops, NO_VETO))
    .u8(0);
}

export function readSummary(reader: ByteReader): Summary {
  const [asked, first, last] = [reader.u32(), reader.u32(), reader.u32()];
  const versions = new Map(
    reader.repeat(() => [reader.u32(), { ansn: reader.u16(), parts: reader.u16() }] as const),
  );
  return { kind: 'summary', asked, first, last, versions };
}

export function writeSummary(writer: ByteWriter, { asked, first, last, versions }: Summary): void {
  writer.u32(asked).u32(first).u32(last);
  for (const [originator, { ansn, parts }] of versions) writer.u32(originator).u16(ansn).u16(parts);
}

export function readSuspicion(reader: ByteReader): Suspicion {
  return { kind: 'suspicion', addresses: reader.repeat(() => reader.u32()) };
}
