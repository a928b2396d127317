/** A loop is the list of its nodes. The hop from the last back to the first is implied. */
import type { Address } from '../core/address.ts';
import type { NodeList } from '../core/node-list.ts';

/** A loop as a pair of routes. Each holds both of its ends, and repeats no node. */
export interface RoundTrip {
  readonly out: NodeList;
  readonly back: NodeList;
}

/** Position 0 and the loop's length are both its first node. */
export function nodeAt(loop: NodeList, position: number): Address {
  return loop[position] ?? loop[0];
}

/** From the loop's first node to the one at `turn`, and on. */
export function splitAt(loop: NodeList, turn: number): RoundTrip {
  return {
    out: withoutCycles([loop[0], ...loop.slice(1, turn + 1)]),
    back: withoutCycles([nodeAt(loop, turn), ...loop.slice(turn + 1), loop[0]]),
  };
}

export function loopOf({ out, back }: RoundTrip): NodeList {
  return [...out, ...back.slice(1, -1)];
}

export function fits({ out, back }: RoundTrip, maxHops: number): boolean {
  return Math.max(out.length, back.length) - 1 <= maxHops;
}

export function startsWith(nodes: readonly Address[], start: readonly Address[]): boolean {
  return start.every((node, index) => nodes[index] === node);
}

/** From each node it goes on as from that node's last visit. */
function withoutCycles(walk: NodeList): NodeList {
  const route: [Address, ...Address[]] = [walk[0]];
  for (let node: Address | undefined = walk[0]; (node = walk[walk.lastIndexOf(node) + 1]);) {
    route.push(node);
  }
  return route;
}
