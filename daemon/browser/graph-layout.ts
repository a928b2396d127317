import cytoscape, { type Core, type Position } from 'cytoscape';
import fcose, { type FcoseLayoutOptions } from 'cytoscape-fcose';

cytoscape.use(fcose);

const LINK_LENGTH = 60;
const MAX_STRETCH = 2.2;

/** Radios have no known places. `afresh` forgets where the nodes are, and turns the result to fit. */
export function layOut(cy: Core, afresh: boolean): void {
  const options: FcoseLayoutOptions = {
    name: 'fcose',
    quality: 'proof',
    randomize: afresh,
    animate: false,
    fit: false,
    idealEdgeLength: LINK_LENGTH,
    nodeRepulsion: 12_000,
    uniformNodeDimensions: true,
  };
  cy.elements().not('[path]').layout(options).run();
  if (afresh) turnToFit(cy);
}

/** Puts the mesh's long axis along the screen's, and stretches it somewhat toward its shape. */
function turnToFit(cy: Core): void {
  const points = cy.nodes().map((node) => node.position());
  const mean = (of: (point: Position) => number): number =>
    points.reduce((sum, point) => sum + of(point), 0) / points.length;
  const [cx, cy0] = [mean(({ x }) => x), mean(({ y }) => y)];
  const spread = mean(({ x, y }) => (x - cx) ** 2 - (y - cy0) ** 2);
  const axis = Math.atan2(2 * mean(({ x, y }) => (x - cx) * (y - cy0)), spread) / 2;
  const turn = (cy.height() > cy.width() ? Math.PI / 2 : 0) - axis;
  const [cos, sin] = [Math.cos(turn), Math.sin(turn)];
  cy.nodes().positions((node) => {
    const { x, y } = node.position();
    return { x: x * cos - y * sin, y: x * sin + y * cos };
  });

  const { w, h } = cy.nodes().boundingBox({ includeLabels: false });
  const stretch = Math.min(
    MAX_STRETCH,
    Math.max(1 / MAX_STRETCH, (cy.width() / cy.height() / w) * h),
  );
  cy.nodes().positions((node) => ({ x: node.position('x') * stretch, y: node.position('y') }));
}
