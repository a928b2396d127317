/** A scenario's findings as one SVG, with a panel of bars for each metric. */
import * as Plot from '@observablehq/plot';
import { parseHTML } from 'linkedom';
import { type Finding, formatEstimate } from './findings.ts';
import { METRICS } from './metrics.ts';
import type { Scenario } from './scenario.ts';

const PX = { row: 20, names: 100, panel: 240, figures: 85, sweep: 45, top: 45, bottom: 25 };
const COLOURS = { ours: '#1f6fb2', others: '#a8b0b8' };

/** As much of the DOM as is used here. */
interface Page {
  createElement(tag: string): Node;
}
interface Node {
  textContent: string;
  readonly innerHTML: string;
  readonly outerHTML: string;
  setAttribute(name: string, value: string): void;
}

export function plotFindings(scenario: Scenario, findings: readonly Finding[]): string {
  const { document } = parseHTML('<html></html>') as { document: Page };
  const { title, metrics, sweep, contenders } = scenario;
  const ours = contenders.filter(({ routing }) => routing === 'manetd').map(({ name }) => name);
  const bars = findings.filter(({ isRatio }) => !isRatio);
  const height = PX.top + PX.bottom + PX.row * (bars.length + sweep.values.length);

  let left = 0;
  const panels = metrics.map((metric, index) => {
    const data = bars.flatMap(({ value, name, estimates: { [index]: figure } }) => {
      if (!figure?.samples) return [];
      const { mean, margin } = figure;
      const [low, high] = [Math.max(0, mean - (margin || 0)), mean + (margin || 0)];
      const fill = ours.includes(name) ? COLOURS.ours : COLOURS.others;
      return { value, name, mean, low, high, fill, text: formatEstimate(figure) };
    });
    const at = { fy: 'value', y: 'name' };
    const marginLeft = index === 0 ? PX.sweep + PX.names : 10;
    const panel = Plot.plot({
      document,
      width: marginLeft + PX.panel,
      height,
      marginLeft,
      marginRight: PX.figures,
      marginTop: PX.top,
      marginBottom: PX.bottom,
      x: { label: null, ticks: 3, tickFormat: formatTick },
      y: { domain: [...new Set(bars.map(({ name }) => name))], axis: null },
      fy: { domain: sweep.values, axis: null },
      marks: [
        index === 0 ? Plot.axisY({ label: null, tickSize: 0 }) : null,
        index === 0 ? Plot.axisFy({ anchor: 'left', label: sweep.label, dx: 4 - PX.names }) : null,
        Plot.barX(data, { ...at, x: 'mean', fill: 'fill' }),
        Plot.ruleY(data, { ...at, x1: 'low', x2: 'high' }),
        Plot.text(data, { ...at, x: 'high', text: 'text', textAnchor: 'start', dx: 4 }),
        Plot.text([METRICS[metric].label], {
          frameAnchor: 'top-left',
          facetAnchor: 'top',
          dy: -14,
        }),
      ],
    }) as Node;
    panel.setAttribute('x', String(left));
    left += marginLeft + PX.panel;
    return panel.outerHTML;
  });

  const heading = document.createElement('text');
  heading.textContent = title;
  return (
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${left} ${height}" width="${left}" color="black">` +
    '<rect width="100%" height="100%" fill="white"/>' +
    `<text x="8" y="18" font-family="sans-serif" font-size="13">${heading.innerHTML}</text>` +
    `${panels.join('')}</svg>\n`
  );
}

function formatTick(value: number): string {
  return value >= 1000 ? `${value / 1000}k` : String(value);
}
