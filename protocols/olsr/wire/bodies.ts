/** The four message bodies of RFC 3626. */
import type { Address } from '../../core/address.ts';
import { ByteReader, type ByteWriter } from '../../core/bytes.ts';
import { decodeTime, encodeTime } from './numbers.ts';

/** RFC 3626 §18.5 */
export const LinkType = { unspecified: 0, asymmetric: 1, symmetric: 2, lost: 3 } as const;
export const NeighborType = { none: 0, symmetric: 1, mpr: 2 } as const;

/** RFC 3626 §6.1 */
export interface Hello {
  readonly kind: 'hello';
  readonly intervalMs: number;
  readonly willingness: number;
  readonly groups: readonly LinkGroup[];
}

export interface LinkGroup {
  readonly linkType: number;
  /** Holds all the upper bits of the link code, so that an unknown code stays recognisable. */
  readonly neighborType: number;
  readonly addresses: readonly Address[];
}

/** RFC 3626 §9.1 */
export interface Tc {
  readonly kind: 'tc';
  readonly ansn: number;
  readonly neighbors: readonly Address[];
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

/** RFC 3626 §6.1.1: groups with an unknown or self-contradicting link code are skipped. */
export function isValidGroup({ linkType, neighborType }: LinkGroup): boolean {
  const contradicts = linkType === LinkType.symmetric && neighborType === NeighborType.none;
  return neighborType <= NeighborType.mpr && !contradicts;
}

function readAddresses(reader: ByteReader): Address[] {
  return reader.repeat(() => reader.u32());
}

function writeAddresses(writer: ByteWriter, addresses: readonly Address[]): void {
  for (const address of addresses) writer.u32(address);
}

export function readHello(reader: ByteReader): Hello {
  reader.u16();
  const intervalMs = decodeTime(reader.u8());
  const willingness = reader.u8();
  return { kind: 'hello', intervalMs, willingness, groups: reader.repeat(readLinkGroup) };
}

function readLinkGroup(reader: ByteReader): LinkGroup {
  const code = reader.u8();
  reader.u8();
  const addresses = new ByteReader(reader.take(reader.u16() - LINK_GROUP_HEADER_BYTES));
  return { linkType: code & 3, neighborType: code >> 2, addresses: readAddresses(addresses) };
}

export function writeHello(writer: ByteWriter, hello: Hello): void {
  writer.u16(0).u8(encodeTime(hello.intervalMs)).u8(hello.willingness);
  for (const { linkType, neighborType, addresses } of hello.groups) {
    writer.u8((neighborType << 2) | linkType).u8(0);
    writer.u16(LINK_GROUP_HEADER_BYTES + addresses.length * ADDRESS_BYTES);
    writeAddresses(writer, addresses);
  }
}

export function readTc(reader: ByteReader): Tc {
  const ansn = reader.u16();
  reader.u16();
  return { kind: 'tc', ansn, neighbors: readAddresses(reader) };
}

export function writeTc(writer: ByteWriter, tc: Tc): void {
  writeAddresses(writer.u16(tc.ansn).u16(0), tc.neighbors);
}

export function readMid(reader: ByteReader): Mid {
  return { kind: 'mid', addresses: readAddresses(reader) };
}

export function writeMid(writer: ByteWriter, mid: Mid): void {
  writeAddresses(writer, mid.addresses);
}

export function readHna(reader: ByteReader): Hna {
  const networks = reader.repeat(() => ({ address: reader.u32(), netmask: reader.u32() }));
  return { kind: 'hna', networks };
}

export function writeHna(writer: ByteWriter, hna: Hna): void {
  for (const { address, netmask } of hna.networks) writer.u32(address).u32(netmask);
}
