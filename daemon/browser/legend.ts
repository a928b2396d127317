import { element } from './dom.ts';

const KEYS = [
  ['line', 'good link'],
  ['line fair', '×1.5 the air time, or more'],
  ['line poor', '×4 or more'],
  ['', '➤ one-way'],
  ['shade light', '20 kbit/s'],
  ['shade medium', '300, or TCP'],
  ['shade heavy', '1,500'],
] as const;

export function legend(): HTMLElement[] {
  return KEYS.map(([className, text]) => element('li', className, text));
}
