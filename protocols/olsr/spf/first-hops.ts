import { NEAR_MARGIN } from '../parameters.ts';
import type { Link } from '../repositories/link.ts';

/** The links on which some paths leave us. Most vertices share one of a few of these. */
export interface FirstHops {
  /** One for each neighbour, in the order of their addresses. */
  readonly links: readonly Link[];
  /** For each link, how much more its best path costs than the best of all. */
  readonly excess: readonly number[];
}

export const NO_FIRST_HOPS: FirstHops = { links: [], excess: [] };

/** The first of the links with the cheapest path. */
export function cheapestFirstHop({ links, excess }: FirstHops): Link | undefined {
  return links[excess.indexOf(0)];
}

export function sameFirstHops(a: FirstHops, b: FirstHops): boolean {
  if (a.links.length !== b.links.length) return false;
  for (let index = 0; index < a.links.length; index++) {
    if (a.links[index] !== b.links[index] || a.excess[index] !== b.excess[index]) return false;
  }
  return true;
}

/** `more` are the first hops of paths that cost `extra` more. An argument is returned where it can be. */
export function mergeFirstHops(best: FirstHops, more: FirstHops, extra: number): FirstHops {
  if (best === more || !adds(best, more, extra)) return best;
  if (extra === 0 && !adds(more, best, 0)) return more;
  const costOf = (link: Link): number =>
    Math.min(excessOf(best, link), excessOf(more, link) + extra);
  const added = more.links.filter(
    (link) => !best.links.includes(link) && costOf(link) <= NEAR_MARGIN,
  );
  const links = added.length === 0 ? best.links : best.links.concat(added).sort(byNeighbor);
  return { links, excess: links.map(costOf) };
}

function adds(best: FirstHops, { links, excess }: FirstHops, extra: number): boolean {
  return links.some((link, index) => {
    const offered = (excess[index] ?? Infinity) + extra;
    return offered <= NEAR_MARGIN && offered < excessOf(best, link);
  });
}

function excessOf({ links, excess }: FirstHops, link: Link): number {
  const index = links.indexOf(link);
  return index < 0 ? Infinity : (excess[index] ?? Infinity);
}

function byNeighbor(a: Link, b: Link): number {
  return a.neighbor - b.neighbor;
}
