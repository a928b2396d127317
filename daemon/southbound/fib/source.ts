import { type Address, contains, covers, type Prefix } from '../../../protocols/core/address.ts';
import type { MeshInterface } from '../../../protocols/core/engine.ts';

/**
 * The source address of a route that leaves by `exit`.
 *
 * NetworkManager removes a cable's address soon after the cable is pulled, which would end every
 * session that began from it. So a route over a cable takes a radio's address, if answers can find
 * their way back to it.
 */
export function preferredSource(
  exit: MeshInterface,
  destination: Prefix,
  active: readonly MeshInterface[],
  /** The far end has no route to us but those that it seeks, inside its own networks. */
  isOnDemand: boolean,
): Address {
  if (!exit.isWired) return exit.address;
  const canBeAnswered = ({ address, network }: MeshInterface): boolean =>
    !isOnDemand || contains(exit.network, address) || covers(network, destination);
  return (active.find((local) => !local.isWired && canBeAnswered(local)) ?? exit).address;
}
