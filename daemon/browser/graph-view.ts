import cytoscape, { type BoundingBox12, type Core, type ElementDefinition } from 'cytoscape';
import type { LoadFigures } from '../../protocols/core/reports.ts';
import { type GraphLink, pairKey } from '../model/graph.ts';
import { quantile } from '../model/quantile.ts';
import { visible } from './dom.ts';
import { layOut } from './graph-layout.ts';
import { CROWDED_PX, graphStyle } from './graph-style.ts';

/** The least of each shade. A TCP session takes what it can get, so it counts as medium. */
const LOAD_STEPS_KBPS = [20, 300, 1500];
const COSTS = { fair: 1.5, poor: 4 };
const MAX_LABEL_CHARS = 24;
const MARGIN_PX = 36;
/** A mesh of this many nodes has room for every name. */
const FEW_NODES = 8;

export interface DrawnNode {
  readonly address: string;
  readonly name: string;
  readonly load: LoadFigures | null | undefined;
  readonly isSelf?: boolean;
  readonly isChosen?: boolean;
  /** Since when it has been gone, in words. */
  readonly loss?: string;
}

/** The nodes of each, from its first. A null is a hop that is not known. */
export type DrawnPaths = Partial<Record<'udp' | 'tcp', readonly (string | null)[]>>;

/** The drawing of a mesh, for the live map and for a report. */
export class GraphView {
  private readonly cy: Core;
  private isMovedByHand = false;
  private focusedOn: string | null | undefined;
  private names = '';
  private restyling = 0;

  constructor(container: HTMLElement, onChoose: (address: string) => void = () => undefined) {
    const cy = (this.cy = cytoscape({
      container,
      minZoom: 0.05,
      maxZoom: 40,
      autounselectify: true,
      boxSelectionEnabled: false,
    }));
    cy.on('tap', 'node', ({ target }) => onChoose((target as cytoscape.NodeSingular).id()));
    cy.on('dragpan pinchzoom scrollzoom drag', () => (this.isMovedByHand = true));
    cy.on('zoom', () => {
      clearTimeout(this.restyling);
      this.restyling = window.setTimeout(() => this.restyle(), 100);
    });
    cy.on('resize', () => this.isMovedByHand || this.focus());
  }

  show(nodes: readonly DrawnNode[], links: readonly GraphLink[], paths: DrawnPaths = {}): void {
    const { cy } = this;
    const known = new Set(nodes.map(({ address }) => address));
    const linked = new Set(links.flatMap(({ source, target }) => [source, target]));
    const wanted = [
      ...nodes.map((node) => nodeElement(node, !linked.has(node.address))),
      ...links.map(linkElement),
      ...(['udp', 'tcp'] as const).flatMap((path) => pathElements(path, paths[path] ?? [], known)),
    ];
    const ids = new Set(wanted.map(({ data }) => data.id));
    const newcomers = nodes.filter(({ address }) => cy.$id(address).empty()).length;
    cy.batch(() => {
      cy.elements()
        .filter((old) => !ids.has(old.id()))
        .remove();
      for (const { data } of wanted) {
        const old = cy.$id(data.id ?? '');
        if (old.empty()) cy.add({ data });
        else if (Object.entries(data).some(([key, value]) => old.data(key) !== value))
          old.data(data);
      }
    });
    const focusedOn = paths.udp?.at(-1);
    // A name may come after its node, and need more room.
    const names = nodes.length > FEW_NODES ? '' : nodes.map(({ name }) => name).join();
    const hasChanged = focusedOn !== this.focusedOn || names !== this.names;
    if (newcomers > 0) this.arrange(newcomers > nodes.length / 10 && !this.isMovedByHand);
    else if (hasChanged && !this.isMovedByHand) this.focus();
    else this.thinLabels();
    [this.focusedOn, this.names] = [focusedOn, names];
  }

  /** Lays the nodes out again, and brings them all into view. */
  tidy(): void {
    this.isMovedByHand = false;
    this.arrange(true);
  }

  private arrange(afresh: boolean): void {
    // The layout keeps nodes apart by their size, which must not depend on the zoom.
    this.cy.style(graphStyle(1, Infinity));
    layOut(this.cy, afresh);
    if (this.isMovedByHand) this.restyle();
    else this.fit();
  }

  /** Brings the paths close, if the whole mesh is too crowded to follow them in. */
  private focus(): void {
    this.fit();
    const onPaths = this.cy.edges('[path]').connectedNodes();
    if (onPaths.nonempty() && this.roomPx < CROWDED_PX / 2)
      this.fit(onPaths.closedNeighborhood().nodes());
  }

  /** How wide a name is drawn is known only once the zoom is, so a small mesh is fitted twice. */
  private fit(nodes = this.cy.nodes()): void {
    if (nodes.empty()) return;
    this.fitWith(nodes, () => MARGIN_PX);
    if (nodes.length > FEW_NODES) return;
    this.fitWith(nodes, (node) => Math.max(MARGIN_PX, node.renderedBoundingBox().w / 2 + 12));
  }

  /** `marginOf` is how far a node must stay from the left and right edges. */
  private fitWith(
    nodes: cytoscape.NodeCollection,
    marginOf: (node: cytoscape.NodeSingular) => number,
  ): void {
    const { cy } = this;
    const middleOf = (axis: 'x' | 'y'): number => {
      const values = nodes.map((node) => node.position(axis));
      return (Math.min(...values) + Math.max(...values)) / 2;
    };
    const middle = { x: middleOf('x'), y: middleOf('y') };
    const limits = nodes.map((node) =>
      Math.min(
        (cy.width() / 2 - marginOf(node)) / Math.abs(node.position('x') - middle.x),
        (cy.height() / 2 - 15 - MARGIN_PX) / Math.abs(node.position('y') - middle.y),
      ),
    );
    const zoom = Math.max(cy.minZoom(), Math.min(...limits, cy.maxZoom() / 2));
    const pan = {
      x: cy.width() / 2 - middle.x * zoom,
      y: cy.height() / 2 - 15 - middle.y * zoom,
    };
    cy.viewport({ zoom, pan });
    this.restyle();
  }

  /** The median length of a link on the screen. */
  private get roomPx(): number {
    const lengths = this.cy.edges().map((edge) => {
      const [from, to] = [edge.source().position(), edge.target().position()];
      return Math.hypot(from.x - to.x, from.y - to.y) * this.cy.zoom();
    });
    return quantile(lengths, 0.5) || Infinity;
  }

  private restyle(): void {
    const { cy } = this;
    cy.style(graphStyle(1 / cy.zoom(), this.roomPx));
    this.thinLabels();
  }

  /** Where names would cover each other or a node, those that matter more stay. Zooming in brings the rest. */
  private thinLabels(): void {
    const rank = (node: cytoscape.NodeSingular): number =>
      100 * Number(node.is('[?isSelf], [?isChosen]')) +
      10 * node.connectedEdges('[path]').length +
      Number(node.data('load'));
    const places = this.cy.nodes().map((node) => node.position());
    const taken: BoundingBox12[] = [];
    for (const node of this.cy.nodes().sort((a, b) => rank(b) - rank(a))) {
      const box = node.boundingBox({ includeNodes: false, includeOverlays: false });
      const slack = 4 / this.cy.zoom();
      const covers = taken.some(
        ({ x1, x2, y1, y2 }) =>
          box.x1 + slack < x2 &&
          x1 + slack < box.x2 &&
          box.y1 + 2 * slack < y2 &&
          y1 + 2 * slack < box.y2,
      );
      const hides =
        rank(node) < 10 &&
        places.some(({ x, y }) => box.x1 < x && x < box.x2 && box.y1 + slack < y && y < box.y2);
      if (!covers && !hides) taken.push(box);
      node.toggleClass('unlabelled', places.length > FEW_NODES && (covers || hides));
    }
  }
}

function nodeElement(
  { address, name, load, isSelf, isChosen, loss }: DrawnNode,
  isAbsent: boolean,
): ElementDefinition {
  const { udpKbps = 0, tcpSessions = 0 } = load ?? {};
  const level = Math.max(
    LOAD_STEPS_KBPS.filter((kbps) => udpKbps >= kbps).length,
    tcpSessions > 0 ? 2 : 0,
  );
  const rate = udpKbps < 1000 ? `${udpKbps}k` : `${(udpKbps / 1000).toFixed(1)}M`;
  const figures = [
    udpKbps >= Math.min(...LOAD_STEPS_KBPS) && rate,
    tcpSessions > 0 && `${tcpSessions} TCP`,
  ];
  const short = name.length > MAX_LABEL_CHARS ? `${name.slice(0, 10)}…${name.slice(-12)}` : name;
  const label = [visible(short), loss ?? figures.filter(Boolean).join(' ')]
    .filter(Boolean)
    .join('\n');
  return { data: { id: address, label, load: level, isSelf, isChosen, isAbsent, isLost: !!loss } };
}

function linkElement({ source, target, cost, oneWay }: GraphLink): ElementDefinition {
  const quality = cost >= COSTS.poor ? 'poor' : cost >= COSTS.fair ? 'fair' : 'good';
  const label = quality === 'good' ? '' : `×${cost.toFixed(cost < 10 ? 1 : 0)}`;
  const id = oneWay ? `${source}>${target}` : pairKey(source, target);
  const [first, second] = oneWay || source < target ? [source, target] : [target, source];
  return { data: { id, source: first, target: second, quality, label, oneWay } };
}

function pathElements(
  path: string,
  nodes: readonly (string | null)[],
  known: Set<string>,
): ElementDefinition[] {
  return nodes.flatMap((target, index) => {
    const source = nodes[index - 1];
    if (!source || !target || !known.has(source) || !known.has(target)) return [];
    return { data: { id: `${path} ${source}>${target}`, source, target, path } };
  });
}
