/** The outcome of a drill with a plan. */
import type { FlowResults, PhaseScore } from '../../model/report.ts';
import { element, fill, table } from '../dom.ts';

const MAX_ROWS = 1000;

function figure(value: number | null): string | null {
  return value === null ? null : String(Number(value.toPrecision(3)));
}

export function showFlows(
  { verdict, scores, rows }: FlowResults,
  nameOf: (address: string) => string,
): void {
  const [lead = '', ...rest] = verdict;
  fill(
    'verdict',
    element('p', 'lead', lead),
    ...rest.map((sentence) => element('p', '', sentence)),
  );
  if (rows.length === 0) return;
  const widest = Math.max(...scores.map(({ mbps, marginMbps }) => mbps + (marginMbps ?? 0)));
  const hasRounds = rows.some(({ round }) => round > 1);
  const each = table(
    ['Phase', 'Flow', 'Mbit/s', 'Loss, %', 'Delay, ms', 'Jitter, ms'],
    rows
      .slice(0, MAX_ROWS)
      .map((row) => [
        hasRounds ? `${row.phase} #${row.round}` : row.phase,
        `${row.kind} ${nameOf(row.from)} ${row.kind === 'voice' ? '↔' : '→'} ${nameOf(row.to)}`,
        ...[row.mbps, row.lossPercent, row.delayMs, row.jitterMs].map(figure),
      ]),
  );
  const more = rows.length - MAX_ROWS;
  fill(
    'flows',
    element('h2', '', 'What each phase carried'),
    ...scores.map((score) => barOf(score, widest)),
    element('h2', '', 'Flows'),
    element('div', 'long', each),
    ...(more > 0 ? [element('p', 'quiet', `The CSV file has ${more} more.`)] : []),
  );
}

/** The line across the end of a bar is its 95% interval. */
function barOf(
  { phase, mbps, marginMbps, lossPercent, delayMs }: PhaseScore,
  widest: number,
): HTMLElement {
  const span = (className: string, from: number, to: number): HTMLElement => {
    const made = element('div', className);
    made.style.left = `${(100 * from) / widest}%`;
    made.style.width = `${(100 * (to - from)) / widest}%`;
    return made;
  };
  const margin = marginMbps === null ? '' : ` ± ${figure(marginMbps) ?? ''}`;
  const interval =
    marginMbps === null
      ? []
      : [span('interval', Math.max(0, mbps - marginMbps), mbps + marginMbps)];
  const details = `${figure(mbps) ?? ''}${margin} Mbit/s, ${figure(lossPercent) ?? '–'}% lost, ${figure(delayMs) ?? '–'} ms`;
  return element(
    'div',
    'score',
    element('strong', '', phase),
    ' ',
    element('span', 'quiet', details),
    element('div', 'track', span('bar', 0, mbps), ...interval),
  );
}
