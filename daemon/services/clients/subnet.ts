/** Each node picks its clients' subnet for itself, and gives way if another has the same. */
import { type Address, overlaps, type Prefix } from '../../../protocols/core/address.ts';
import { mix32 } from '../../../protocols/core/random.ts';
import { decodeNetworks, encodeNetworks } from '../../../protocols/layers/networks/wire.ts';
import { SUBNET_LENGTHS } from '../../config/clients.ts';

/** 172.24.0.0/13. Homes use 192.168, the mesh 10, and Docker begins at 172.17. */
const POOL = { address: 0xac180000, subnets: 2048 };

export interface Claim {
  readonly node: Address;
  readonly subnet: Prefix;
  /** Someone has set it, so it does not move. */
  readonly isFixed: boolean;
}

export function encodeClaim({ subnet, isFixed }: Omit<Claim, 'node'>): Uint8Array {
  return Uint8Array.of(...encodeNetworks([subnet]), Number(isFixed));
}

export function decodeClaim({ origin, body }: { origin: Address; body: Uint8Array }): Claim[] {
  return decodeNetworks(body.subarray(0, 5))
    .filter(({ length }) => length >= SUBNET_LENGTHS.min)
    .map((subnet) => ({ node: origin, subnet, isFixed: body[5] === 1 }));
}

/**
 * The one that it has, unless a lower address or a setting claims that. The first choice follows from the
 * node's address, so that it is the same after a reboot. Undefined if none is free.
 */
export function pickSubnet(
  self: Address,
  current: Prefix | undefined,
  others: readonly Claim[],
  /** The networks that the host or the mesh has already. */
  taken: readonly Prefix[],
): Prefix | undefined {
  const isFree = (subnet: Prefix, claims: readonly Claim[]): boolean =>
    !taken.concat(claims.map((claim) => claim.subnet)).some((one) => overlaps(one, subnet));
  const stronger = others.filter(({ node, isFixed }) => isFixed || node < self);
  if (current && isFree(current, stronger)) return current;
  // Each node has an odd stride of its own, so two that clash do not move on together.
  const [first, stride] = [mix32(self), 2 * mix32(~self) + 1];
  for (let step = 0; step < POOL.subnets; step++) {
    const place = (first + step * stride) % POOL.subnets;
    const subnet = { address: POOL.address + 256 * place, length: 24 };
    if (isFree(subnet, others)) return subnet;
  }
  return undefined;
}
