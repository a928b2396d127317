import type { StylesheetJson } from 'cytoscape';

const INK = '#111';
/** Each is darker than the last, so that they read in grey too. page.css has them for the legend. */
const LOAD_SHADES = ['#fff', '#ffe27a', '#f58a2b', '#8c1515'];
const UDP = '#0050d0';
const LOST = '#b00020';
const TCP = '#b4009b';
/** With less than this between the ends of a usual link, all is drawn smaller. */
export const CROWDED_PX = 55;

/** `scale` undoes the zoom, so that text and lines keep their size on the screen. `roomPx` is a usual link's length there. */
export function graphStyle(scale: number, roomPx: number): StylesheetJson {
  const isCrowded = roomPx < CROWDED_PX;
  const px = (size: number): number => size * scale;
  const text = {
    color: INK,
    'font-family': 'system-ui, sans-serif',
    'text-outline-color': '#fff',
    'text-outline-width': px(2),
  };
  const path = (colour: string, bend: number): object => ({
    'curve-style': 'unbundled-bezier',
    'control-point-distances': px(bend * Math.min(1, roomPx / 80)),
    'line-color': colour,
    'target-arrow-color': colour,
    'target-arrow-shape': 'triangle',
    'arrow-scale': Math.sqrt(scale) * (isCrowded ? 0.7 : 1),
    width: px(isCrowded ? 3 : 4.5),
    'z-index': 1,
  });
  const nodePx = isCrowded ? Math.max(6, roomPx / 3.5) : 22;
  return [
    {
      selector: 'node',
      style: {
        ...text,
        width: px(nodePx),
        height: px(nodePx),
        'border-color': INK,
        'border-width': px(isCrowded ? 1.5 : 2),
        label: 'data(label)',
        'font-size': px(isCrowded ? 11 : 14),
        'font-weight': 600,
        'text-valign': 'bottom',
        'text-margin-y': px(2),
        'text-wrap': 'wrap',
        'z-index': 1,
      },
    },
    ...LOAD_SHADES.map((shade, level) => ({
      selector: `node[load = ${level}]`,
      style: { 'background-color': shade },
    })),
    {
      selector: 'node[?isSelf]',
      style: {
        shape: 'rectangle',
        'border-width': px(3.5),
        width: px(nodePx + 4),
        height: px(nodePx + 4),
      },
    },
    {
      selector: 'node[?isChosen]',
      style: { shape: 'diamond', width: px(nodePx + 10), height: px(nodePx + 10) },
    },
    { selector: 'node[?isAbsent]', style: { 'border-style': 'dotted', color: '#666' } },
    { selector: 'node[?isLost]', style: { 'border-color': LOST, color: LOST } },
    { selector: 'node.unlabelled', style: { 'text-opacity': 0, 'z-index': 0 } },
    {
      selector: 'edge',
      style: {
        ...text,
        'curve-style': 'straight',
        'line-color': isCrowded ? '#777' : '#555',
        width: px(isCrowded ? 1 : 2.5),
      },
    },
    {
      selector: 'edge[quality = "fair"]',
      style: {
        'line-style': 'dashed',
        'line-dash-pattern': [px(7), px(3)],
        width: px(isCrowded ? 1.2 : 2),
      },
    },
    {
      selector: 'edge[quality = "poor"]',
      style: {
        'line-style': 'dashed',
        'line-dash-pattern': [px(2), px(4)],
        width: px(isCrowded ? 1.2 : 2),
      },
    },
    {
      selector: 'edge[label]',
      style: { label: isCrowded ? '' : 'data(label)', 'font-size': px(11) },
    },
    {
      selector: 'edge[?oneWay]',
      style: {
        'target-arrow-shape': 'triangle',
        'target-arrow-color': INK,
        'arrow-scale': 1.6 * Math.sqrt(scale),
      },
    },
    { selector: 'edge[path = "udp"]', style: path(UDP, -16) },
    {
      selector: 'edge[path = "tcp"]',
      style: { ...path(TCP, 16), 'line-style': 'dashed', 'line-dash-pattern': [px(9), px(4)] },
    },
  ];
}
