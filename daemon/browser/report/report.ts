/** Draws a report from the figures that are in its page. */
import { shortNames } from '../../model/names.ts';
import type { Drill, Frame } from '../../model/report.ts';
import { byId, fill, inOrder, setOptions } from '../dom.ts';
import { GraphView } from '../graph-view.ts';
import { legend } from '../legend.ts';
import { drawControl, drawPings } from './charts.ts';
import { showFlows } from './flows.ts';
import { clockOf } from './format.ts';
import { showTables } from './tables.ts';

const drill = JSON.parse(byId('drill', HTMLElement).textContent) as Drill;
const { startTime, durationS, names, runs, pairs, frames, loads, phases } = drill;
const ends = drill.flows?.rows.flatMap(({ from, to }) => [from, to]) ?? [];
const nodes = [...new Set([...runs.map(({ node }) => node), ...drill.nodes, ...ends])];
const labels = shortNames([...new Set([...nodes, ...pairs.map(({ to }) => to)])], names);
const nameOf = (address: string): string => labels.get(address) ?? address;

function setUpPings(): void {
  const select = byId('pair', HTMLSelectElement);
  const options = pairs.flatMap(({ from, to, steps }, index) =>
    steps.length > 0 ? [[String(index), `${nameOf(from)} → ${nameOf(to)}`] as const] : [],
  );
  const uncharted = pairs.length - options.length;
  if (uncharted > 0)
    fill('uncharted', `The ${uncharted} pairs that lose least are only in the CSV file.`);
  setOptions(select, [['all', 'All pairs'], ...options.sort((a, b) => inOrder(a[1], b[1]))]);
  const draw = (): void => drawPings(drill, pairs[Number(select.value)]?.steps ?? drill.overall);
  select.addEventListener('change', draw);
  draw();
}

function setUpTopology(): void {
  const view = new GraphView(byId('graph', HTMLElement));
  const slider = byId('time', HTMLInputElement);
  const show = (links: Frame['links'], atS: number): void => {
    view.show(
      nodes.map((address) => {
        const load = loads.byNode[address]?.[Math.floor(atS / loads.stepS)];
        return {
          address,
          name: nameOf(address),
          load: load && { udpKbps: load[0], tcpSessions: load[1] },
        };
      }),
      links.map(([source, target, cost, oneWay]) => ({
        source: drill.nodes[source] ?? '',
        target: drill.nodes[target] ?? '',
        cost,
        oneWay: oneWay === 1,
      })),
    );
  };
  const draw = (): void => {
    const atS = slider.valueAsNumber;
    const mark = phases.findLast(({ startS }) => startS <= atS)?.mark;
    fill('moment', clockOf(atS), mark ? `, ${mark}` : '');
    show(frames.findLast((frame) => frame.atS <= atS)?.links ?? [], atS);
  };
  // Laid out once, by the fullest frame, so that the nodes stay put as the slider moves.
  show(
    frames.reduce<Frame['links']>(
      (most, { links }) => (links.length > most.length ? links : most),
      [],
    ),
    0,
  );
  slider.max = String(Math.floor(durationS));
  slider.addEventListener('input', draw);
  fill('legend', ...legend());
  draw();
}

const recorders = new Set(runs.map(({ node }) => node)).size;
fill(
  'summary',
  `${recorders} of ${labels.size} nodes recorded for ${clockOf(durationS)}. Times count from ` +
    `${startTime.slice(0, 19).replace('T', ' ')} UTC, by the clock of ${nameOf(runs[0]?.node ?? '')}.`,
);
if (drill.flows) showFlows(drill.flows, nameOf);
showTables(drill, nameOf);
setUpPings();
setUpTopology();
drawControl(drill);
