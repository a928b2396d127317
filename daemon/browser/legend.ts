import { element } from './dom.ts';

const KEYS = [
  ['line', 'good link'],
  ['line fair', 'under 80% gets there and back'],
  ['line poor', 'under 33%'],
  ['', '➤ one-way'],
  ['shade light', '20 kbit/s'],
  ['shade medium', '300, or TCP'],
  ['shade heavy', '1,500'],
] as const;

export function legend(): HTMLElement[] {
  return KEYS.map(([className, text]) => element('li', className, text));
}
