/** An IPv4 address as an unsigned 32-bit integer. */
export type Address = number;

export interface Prefix {
  readonly address: Address;
  readonly length: number;
}

export const BROADCAST: Address = 0xffffffff;

const OCTET = '(25[0-5]|2[0-4]\\d|1\\d\\d|[1-9]?\\d)';
const DOTTED_QUAD = new RegExp(`^${OCTET}\\.${OCTET}\\.${OCTET}\\.${OCTET}$`);

/** Reads a dotted quad. Leading zeros are refused, because other tools read them as octal. */
export function parseAddress(text: string): Address | undefined {
  const quad = DOTTED_QUAD.exec(text);
  if (!quad) return undefined;
  return (
    ((Number(quad[1]) * 256 + Number(quad[2])) * 256 + Number(quad[3])) * 256 + Number(quad[4])
  );
}

export function formatAddress(address: Address): string {
  return `${address >>> 24}.${(address >>> 16) & 255}.${(address >>> 8) & 255}.${address & 255}`;
}

/** Reads `a.b.c.d/length`, or a bare address as a /32. Host bits are kept. */
export function parsePrefix(text: string): Prefix | undefined {
  const [, host = '', length = '32'] = /^([^/]*)(?:\/(\d{1,2}))?$/.exec(text) ?? [];
  const address = parseAddress(host);
  if (address === undefined || Number(length) > 32) return undefined;
  return { address, length: Number(length) };
}

export function formatPrefix({ address, length }: Prefix): string {
  return `${formatAddress(address)}/${length}`;
}

export function hostPrefix(address: Address): Prefix {
  return { address, length: 32 };
}

export function netmask(length: number): Address {
  return length === 0 ? 0 : (BROADCAST << (32 - length)) >>> 0;
}

/** The prefix without its host bits. */
export function networkOf({ address, length }: Prefix): Prefix {
  return { address: (address & netmask(length)) >>> 0, length };
}

/** Undefined if the mask has holes or the address has host bits. */
export function prefixFromMask(address: Address, mask: Address): Prefix | undefined {
  const length = Math.clz32(~mask);
  return mask === netmask(length) && (address & ~mask) === 0 ? { address, length } : undefined;
}

export function contains(prefix: Prefix, address: Address): boolean {
  return ((prefix.address ^ address) & netmask(prefix.length)) === 0;
}

export function covers(outer: Prefix, inner: Prefix): boolean {
  return outer.length <= inner.length && contains(outer, inner.address);
}

export function overlaps(one: Prefix, other: Prefix): boolean {
  return covers(one, other) || covers(other, one);
}

/** 0.0.0.0/0 in the list stands for the default route alone, or it would allow everything. */
export function isAccepted(prefix: Prefix, accept: readonly Prefix[]): boolean {
  return accept.some((one) => (one.length === 0 ? prefix.length === 0 : covers(one, prefix)));
}

/** A number that identifies the prefix in a Map, and sorts by address and then by length. */
export function prefixKey({ address, length }: Prefix): number {
  return address * 64 + length;
}

/** False for 0/8, loopback, multicast and the reserved block above it. */
export function isUnicast(address: Address): boolean {
  const firstOctet = address >>> 24;
  return firstOctet !== 0 && firstOctet !== 127 && firstOctet < 224;
}

/** Whether a route may lead to the prefix. Those wider than a /8 hold unicast addresses too. */
export function isRoutable({ address, length }: Prefix): boolean {
  return isUnicast(address) || (length < 8 && address >>> 24 < 224);
}

/** The narrowest entry that covers the target. */
export function longestMatch<T extends { readonly prefix: Prefix }>(
  entries: Iterable<T>,
  target: Prefix,
): T | undefined {
  let best: T | undefined;
  for (const entry of entries) {
    if (covers(entry.prefix, target) && entry.prefix.length > (best?.prefix.length ?? -1)) {
      best = entry;
    }
  }
  return best;
}
