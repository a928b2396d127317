/** One `flow` of a plan, such as `udp shelter -> hq 500kbit/s 200B after 5s x3`. */
import { type Flow, FLOW_KINDS, LIMITS } from '../../model/drill.ts';

/** G.711: 160 bytes, fifty times a second. */
const VOICE = { kbps: 64, bytes: 160 };
/** It fits the tunnel and the longest source route, with a key. */
const DEFAULT_BYTES = 1000;

const FORM = /^(\S+)\s+(.+?)\s*(<->|->|→)\s*(.+)$/s;
const OPTIONS = {
  rate: /\s(\d+(?:\.\d+)?)\s*([km]?)(?:bit\/s|bps)$/i,
  max: /\smax$/i,
  bytes: /\s(\d+)\s*(?:B|bytes)$/,
  after: /\safter\s+(\S+)$/i,
  copies: /\s[x×](\d+)$/i,
};
export const FLOW_EXAMPLES = 'such as "udp a -> b 500kbit/s", "tcp a -> b" or "voice a <-> b"';

export interface FlowLine extends Pick<Flow, 'kind' | 'kbps' | 'bytes'> {
  /** Each is an address, a name, `here`, `any` or `each`. A name may be in quotes. */
  readonly from: string;
  readonly to: string;
  readonly afterS: number;
  readonly copies: number;
}

/** Undefined unless it has a unit. */
export function parseSeconds(text: string): number | undefined {
  const [, amount, unit = ''] = /^(\d+(?:\.\d+)?)\s*(s|m|min|h)$/i.exec(text) ?? [];
  const seconds = Number(amount) * 60 ** 'smh'.indexOf(unit.charAt(0).toLowerCase());
  return Number.isNaN(seconds) ? undefined : seconds;
}

/** A string says what is wrong. */
export function parseFlow(text: string): FlowLine | string {
  const [, word = '', from = '', arrow, tail = ''] = FORM.exec(text) ?? [];
  if (arrow === undefined) return `a flow needs a kind and two ends, ${FLOW_EXAMPLES}`;
  const kind = FLOW_KINDS.find((one) => one === word.toLowerCase());
  if (!kind) return `a flow cannot be "${word}"; allowed: ${FLOW_KINDS.join(', ')}`;
  if (arrow === '<->' && kind !== 'voice') return `${kind} goes one way; give each a line with ->`;

  const { rest: to, found } = takeOptions(tail);
  const [, amount, prefix = ''] = found.rate ?? [];
  const rate =
    found.rate && Number(amount) * 1000 ** (['', 'k', 'm'].indexOf(prefix.toLowerCase()) - 1);
  const size = found.bytes && Number(found.bytes[1]);
  const afterS = found.after ? parseSeconds(found.after[1] ?? '') : 0;
  const copies = Number(found.copies?.[1] ?? 1);
  const { kbps = rate ?? null, bytes = size ?? DEFAULT_BYTES }: Partial<Flow> =
    kind === 'voice' ? VOICE : {};

  if (/\s\d+(\.\d+)?\s*[a-z]*\/s$|\s\d+(\.\d+)?\s*[kmg]b?(it|ps)?$/i.test(to))
    return `cannot understand "${to}"; a rate is in kbit/s or Mbit/s`;
  if (kind === 'voice' && (found.rate ?? found.max ?? found.bytes))
    return 'a voice call has its own rate and size; use udp for others';
  if (kind === 'udp' && (kbps === null || found.max)) return 'udp needs a rate, such as 500kbit/s';
  if (kind === 'tcp' && (found.bytes ?? (found.max && found.rate)))
    return 'tcp takes a rate or "max", and no size';
  if (kbps !== null && (kbps < 0.1 || kbps > LIMITS.kbps))
    return `a rate must be from 0.1kbit/s to ${LIMITS.kbps / 1000}Mbit/s`;
  if (bytes < LIMITS.bytes.min || bytes > LIMITS.bytes.max)
    return `a size must be from ${LIMITS.bytes.min}B to ${LIMITS.bytes.max}B`;
  if (kind === 'udp' && ((kbps ?? 0) * 125) / bytes > LIMITS.packetsPerSecond)
    return `that is over ${LIMITS.packetsPerSecond} datagrams a second; lower the rate, or raise the size`;
  if (afterS === undefined) return '"after" needs a time with its unit, such as 5s';
  if (copies < 1 || copies > LIMITS.flows) return `copies must be from x1 to x${LIMITS.flows}`;
  return { kind, from, to, kbps, bytes, afterS, copies };
}

/** From the right, since a name may have spaces in it. */
function takeOptions(text: string): {
  rest: string;
  found: Partial<Record<keyof typeof OPTIONS, RegExpExecArray>>;
} {
  const found: ReturnType<typeof takeOptions>['found'] = {};
  let rest = text;
  for (let before; rest !== before;) {
    before = rest;
    for (const name of Object.keys(OPTIONS) as (keyof typeof OPTIONS)[]) {
      const match = !found[name] && OPTIONS[name].exec(rest);
      if (match) [found[name], rest] = [match, rest.slice(0, match.index).trimEnd()];
    }
  }
  return { rest, found };
}
