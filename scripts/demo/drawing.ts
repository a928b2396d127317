import { styleText } from 'node:util';
import type { Lattice } from '../lab/topologies.ts';

/** Columns from a node to the one beside it. */
const PITCH = 8;

/**
 * Draws the lattice with a path's links. Nodes on the path are in capitals, and those that sense
 * load are in brackets, so that nothing depends on colour.
 */
export function drawLattice(
  { rows }: Lattice,
  path: readonly string[],
  loaded: ReadonlySet<string>,
  color: boolean,
): string {
  const widest = Math.max(...rows.map(({ length }) => length));
  const places = new Map(
    rows.flatMap((row, y) =>
      row.map((node, x) => [node, { x: 4 + PITCH * (x + (widest - row.length) / 2), y: 2 * y }]),
    ),
  );
  const canvas = Array.from({ length: 2 * rows.length - 1 }, () =>
    Array<string>(PITCH * widest).fill(' '),
  );
  const put = (x: number, y: number, char: string, style?: 'green' | 'red'): void => {
    canvas[y]?.splice(x, 1, color && style ? styleText(['bold', style], char) : char);
  };

  for (const [node, { x, y }] of places) {
    if (path.includes(node)) put(x, y, node.toUpperCase(), 'green');
    else put(x, y, node);
    if (!loaded.has(node)) continue;
    put(x - 1, y, '(', 'red');
    put(x + 1, y, ')', 'red');
  }
  for (const [index, node] of path.entries()) {
    const from = places.get(node);
    const to = places.get(path[index + 1] ?? '');
    if (!from || !to) continue;
    const slope = (to.x - from.x) * (to.y - from.y);
    put(
      (from.x + to.x) / 2,
      (from.y + to.y) / 2,
      slope === 0 ? '-' : slope > 0 ? '\\' : '/',
      'green',
    );
  }
  return canvas.map((line) => line.join('').trimEnd()).join('\n');
}
