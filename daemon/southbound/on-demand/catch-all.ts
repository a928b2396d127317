import { covers, networkOf, type Prefix } from '../../../protocols/core/address.ts';
import { DEFAULT_TABLE, type KernelRoute, MAIN_TABLE } from '../../linux/routes.ts';
import type { ActiveInterface } from '../mesh-interfaces.ts';

/**
 * The routes that lead an interface's mesh addresses to the TUN device.
 *
 * The kernel's own route to the subnet cannot be overridden by a metric, so each half of the network
 * gets a route. A network that we only guess at goes in the table that is searched last.
 */
export function catchAllRoutes(local: ActiveInterface, tunIndex: number): KernelRoute[] {
  const { network, networkIsGuess, address, subnetLength } = local;
  const via = { address: undefined, deviceIndex: tunIndex, source: address };
  if (networkIsGuess) return [{ table: DEFAULT_TABLE, prefix: network, via }];

  const subnet = networkOf({ address, length: subnetLength });
  const isNarrower = subnet.length > network.length && covers(network, subnet);
  return [network, ...(isNarrower ? [subnet] : [])]
    .flatMap(halves)
    .map((prefix) => ({ table: MAIN_TABLE, prefix, via }));
}

/** None where they would be single addresses, whose routes are the engine's. */
function halves({ address, length }: Prefix): Prefix[] {
  if (length > 30) return [];
  return [address, address + 2 ** (31 - length)].map((half) => ({
    address: half,
    length: length + 1,
  }));
}
