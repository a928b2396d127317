import { oneWay } from '../../scripts/lab/topology.ts';
import { orderedPairs } from './graphs.ts';

const STEP_MS = 250;
const SIDE = 100;

/**
 * Runs the network while its nodes walk between random points of a field. Then they stand still and
 * the loss ends. Returns the links that are left.
 */
export function wander(network, random, durationMs, { speed, loss, unequalRanges }) {
  const point = () => ({ x: random() * SIDE, y: random() * SIDE });
  const names = [...network.nodes.keys()];
  const walkers = Object.fromEntries(
    names.map((name) => [
      name,
      { ...point(), goal: point(), range: 40 + 20 * unequalRanges * random() },
    ]),
  );
  const apart = (a, b) => Math.hypot(a.x - b.x, a.y - b.y);
  const place = (linkLoss) => {
    network.air.cut(network.air.links);
    for (const [from, to] of orderedPairs(names)) {
      if (apart(walkers[from], walkers[to]) > walkers[from].range) continue;
      network.air.connect(oneWay(from, to, { loss: linkLoss }));
    }
  };

  for (let elapsedMs = 0; elapsedMs < durationMs; elapsedMs += STEP_MS) {
    for (const walker of Object.values(walkers)) {
      const share = Math.min(1, (speed * STEP_MS) / 1000 / apart(walker, walker.goal));
      walker.x += (walker.goal.x - walker.x) * share;
      walker.y += (walker.goal.y - walker.y) * share;
      if (share === 1) walker.goal = point();
    }
    place(loss);
    network.run(STEP_MS);
  }
  place(0);
  return network.air.links;
}
