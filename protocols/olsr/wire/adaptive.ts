/** The bodies of the messages that adaptive timers add. docs/olsr.md lays them out. */
import type { Address } from '../../core/address.ts';
import type { ByteReader, ByteWriter } from '../../core/bytes.ts';

/** Goes with a HELLO, and stands for all the TCs, MIDs and HNAs that its sender holds. */
export interface Digest {
  readonly kind: 'digest';
  readonly hash: number;
}

/** How much of one originator's latest advertisement a node holds. */
export interface Holding {
  readonly ansn: number;
  readonly parts: number;
}

/** Asks one neighbour for whatever it holds beyond this, of the originators in a range. */
export interface Summary {
  readonly kind: 'summary';
  readonly asked: Address;
  readonly first: Address;
  readonly last: Address;
  readonly holdings: ReadonlyMap<Address, Holding>;
}

/** These neighbours of the originator have just stopped answering it. */
export interface Suspicion {
  readonly kind: 'suspicion';
  readonly addresses: readonly Address[];
}

export const SUMMARY_HEADER_BYTES = 12;
export const HOLDING_BYTES = 8;

export function readDigest(reader: ByteReader): Digest {
  return { kind: 'digest', hash: reader.u32() };
}

export function readSummary(reader: ByteReader): Summary {
  const [asked, first, last] = [reader.u32(), reader.u32(), reader.u32()];
  const holdings = new Map(
    reader.repeat(() => [reader.u32(), { ansn: reader.u16(), parts: reader.u16() }] as const),
  );
  return { kind: 'summary', asked, first, last, holdings };
}

export function writeSummary(writer: ByteWriter, { asked, first, last, holdings }: Summary): void {
  writer.u32(asked).u32(first).u32(last);
  for (const [originator, { ansn, parts }] of holdings) writer.u32(originator).u16(ansn).u16(parts);
}

export function readSuspicion(reader: ByteReader): Suspicion {
  return { kind: 'suspicion', addresses: reader.repeat(() => reader.u32()) };
}
