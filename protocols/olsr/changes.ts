/** Which changes of a node's links the rest of the mesh needs to hear of, and how soon. */
import type { Address } from '../core/address.ts';
import { POOR_COST, SIGNIFICANT_CHANGE } from './parameters.ts';
import type { Repositories } from './repositories/repositories.ts';
import type { Urgency } from './transmitter.ts';

/** A poor link is left out of TCs if it costs this many times its detour. */
const FRINGE_DETOURS = 2;

type Costs = ReadonlyMap<Address, number>;

/**
 * Undefined if the measured costs would move no route by much. A link matters only if it beats the
 * detour by another neighbour, so the fringe may come and go as it likes.
 */
export function urgencyOfChange(
  state: Repositories,
  measured: Costs,
  nowMs: number,
): Urgency | undefined {
  const { advertised } = state.neighborhood;
  const isInUse = (neighbor: Address): boolean =>
    state.links.all().some((link) => link.neighbor === neighbor && link.estimate.isInUse(nowMs));
  let urgency: Urgency | undefined;
  for (const neighbor of new Set([...advertised.keys(), ...measured.keys()])) {
    const before = advertised.get(neighbor) ?? Infinity;
    const after = measured.get(neighbor) ?? Infinity;
    if (before === after) continue;
    const detour = detourTo(neighbor, state, measured);
    const hasWorsened = before <= detour && after >= before * SIGNIFICANT_CHANGE;
    if (hasWorsened && isInUse(neighbor)) return 'urgent';
    if (hasWorsened || after * SIGNIFICANT_CHANGE <= Math.min(before, detour)) urgency = 'early';
    else if (Math.min(before, after) <= detour) urgency ??= 'routine';
  }
  return urgency;
}

/** Without the poor links that a detour beats by far, unless their far end counts on being listed. */
export function withoutFringe(state: Repositories, costs: Costs): Costs {
  // Otherwise neighbours take the links that a TC leaves out from HELLOs, at too low a cost.
  if (state.parameters.tcRedundancy !== 'all') return costs;
  const isFringe = ([neighbor, cost]: [Address, number]): boolean =>
    cost > POOR_COST &&
    state.neighborhood.symmetric.get(neighbor)?.[0]?.isAdaptive === true &&
    cost > FRINGE_DETOURS * detourTo(neighbor, state, costs);
  return new Map([...costs].filter((link) => !isFringe(link)));
}

function detourTo(node: Address, { topology }: Repositories, own: Costs): number {
  let least = Infinity;
  for (const [relay, cost] of own) {
    least = Math.min(least, cost + (topology.links.row(relay).get(node) ?? Infinity));
  }
  return least;
}
