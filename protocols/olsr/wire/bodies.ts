/** The four message bodies of RFC 3626, and olsrd's two that add link qualities to them. */
import type { Address } from '../../core/address.ts';
import { ByteReader, type ByteWriter } from '../../core/bytes.ts';
import type { Quality } from '../quality.ts';
import { decodeTime, encodeTime } from './numbers.ts';

/** RFC 3626 §18.5 */
export const LinkType = { unspecified: 0, asymmetric: 1, symmetric: 2, lost: 3 } as const;
export const NeighborType = { none: 0, symmetric: 1, mpr: 2 } as const;

/** RFC 3626 §6.1 */
export interface Hello {
  readonly kind: 'hello' | 'lqHello';
  readonly intervalMs: number;
  readonly willingness: number;
  readonly groups: readonly LinkGroup[];
}

export interface LinkGroup {
  readonly linkType: number;
  /** Holds all the upper bits of the link code, so that an unknown code stays recognisable. */
  readonly neighborType: number;
  readonly addresses: readonly Address[];
  /** In an `lqHello`, one for each address. */
  readonly qualities?: readonly Quality[];
}

/** RFC 3626 §9.1 */
export interface Tc {
  readonly kind: 'tc' | 'lqTc';
  readonly ansn: number;
  readonly neighbors: readonly Address[];
  /** In an `lqTc`, one for each neighbour. */
  readonly qualities?: readonly Quality[];
  /** In an `lqTc`: it is not split, so olsrd may drop at once the links that it leaves out. */
  readonly isWhole?: boolean;
}

/** RFC 3626 §5.1 */
export interface Mid {
  readonly kind: 'mid';
  readonly addresses: readonly Address[];
}

/** RFC 3626 §12.1 */
export interface Hna {
  readonly kind: 'hna';
  readonly networks: readonly { readonly address: Address; readonly netmask: Address }[];
}

export const ADDRESS_BYTES = 4;
export const HELLO_HEADER_BYTES = 4;
export const LINK_GROUP_HEADER_BYTES = 4;
export const TC_HEADER_BYTES = 4;
const WHOLE = 0xffff;

export const DIALECTS = {
  hop: { hello: 'hello', tc: 'tc', entryBytes: ADDRESS_BYTES },
  etx: { hello: 'lqHello', tc: 'lqTc', entryBytes: ADDRESS_BYTES + 4 },
} as const;

/** RFC 3626 §6.1.1: groups with an unknown or self-contradicting link code are skipped. */
export function isValidGroup({ linkType, neighborType }: LinkGroup): boolean {
  const contradicts = linkType === LinkType.symmetric && neighborType === NeighborType.none;
  return neighborType <= NeighborType.mpr && !contradicts;
}

function readAddresses(reader: ByteReader): Address[] {
  return reader.repeat(() => reader.u32());
}

/** Each quality is followed by two bytes of zero. */
function readRated(reader: ByteReader): { addresses: Address[]; qualities: Quality[] } {
  const qualities: Quality[] = [];
  const addresses = reader.repeat(() => {
    const address = reader.u32();
    qualities.push(reader.u32() >>> 16);
    return address;
  });
  return { addresses, qualities };
}

export function writeAddresses(
  writer: ByteWriter,
  addresses: readonly Address[],
  qualities?: readonly Quality[],
): void {
  addresses.forEach((address, index) => {
    writer.u32(address);
    if (qualities) writer.u16(qualities[index] ?? 0).u16(0);
  });
}

export function readHello(reader: ByteReader, kind: Hello['kind']): Hello {
  reader.u16();
  const intervalMs = decodeTime(reader.u8());
  const willingness = reader.u8();
  return {
    kind,
    intervalMs,
    willingness,
    groups: reader.repeat(() => readLinkGroup(reader, kind)),
  };
}

function readLinkGroup(reader: ByteReader, kind: Hello['kind']): LinkGroup {
  const code = reader.u8();
  reader.u8();
  const [linkType, neighborType] = [code & 3, code >> 2];
  const entries = new ByteReader(reader.take(reader.u16() - LINK_GROUP_HEADER_BYTES));
  if (kind === 'hello') return { linkType, neighborType, addresses: readAddresses(entries) };
  const { addresses, qualities } = readRated(entries);
  return { linkType, neighborType, addresses, qualities };
}

export function writeHello(writer: ByteWriter, hello: Hello): void {
  writer.u16(0).u8(encodeTime(hello.intervalMs)).u8(hello.willingness);
  for (const { linkType, neighborType, addresses, qualities } of hello.groups) {
    const { entryBytes } = DIALECTS[qualities ? 'etx' : 'hop'];
    writer.u8((neighborType << 2) | linkType).u8(0);
    writer.u16(LINK_GROUP_HEADER_BYTES + addresses.length * entryBytes);
    writeAddresses(writer, addresses, qualities);
  }
}

export function readTc(reader: ByteReader, kind: Tc['kind']): Tc {
  const ansn = reader.u16();
  const isWhole = reader.u16() === WHOLE;
  if (kind === 'tc') return { kind, ansn, neighbors: readAddresses(reader) };
  const { addresses, qualities } = readRated(reader);
  return { kind, ansn, neighbors: addresses, qualities, isWhole };
}

export function writeTc(writer: ByteWriter, { ansn, isWhole, neighbors, qualities }: Tc): void {
  writeAddresses(writer.u16(ansn).u16(isWhole ? WHOLE : 0), neighbors, qualities);
}

export function readMid(reader: ByteReader): Mid {
  return { kind: 'mid', addresses: readAddresses(reader) };
}

export function readHna(reader: ByteReader): Hna {
  const networks = reader.repeat(() => ({ address: reader.u32(), netmask: reader.u32() }));
  return { kind: 'hna', networks };
}

export function writeHna(writer: ByteWriter, hna: Hna): void {
  for (const { address, netmask } of hna.networks) writer.u32(address).u32(netmask);
}
