import { formatAddress } from '../../core/address.ts';
import { type Candidate, compareWeights } from './candidates.ts';
import { challenger, type Comparison, lightest } from './choice.ts';
import type { LoadParameters } from './parameters.ts';

/** Why the table uses `current`, in words for an operator. */
export function giveReason(
  comparison: Comparison,
  current: Candidate,
  parameters: LoadParameters,
): string {
  const { table, candidates } = comparison;
  const others = candidates.filter((candidate) => candidate !== current);
  const better = challenger(comparison, current, parameters);
  const rival = better ?? lightest(table, others);
  if (!rival) return 'the only next hop on a shortest path';

  const name = formatAddress(rival.link.neighbor);
  const bySessions = table === 'tcp' && rival.tcpSessions !== current.tcpSessions;
  const figures = bySessions
    ? `${current.tcpSessions} against ${rival.tcpSessions} sessions via ${name}`
    : `${current.udpKbps} against ${rival.udpKbps} kbit/s via ${name}`;
  if (better) return `about to move, if the gain lasts: ${figures}`;

  const order = compareWeights(table, current, rival);
  if (order === 0 && current.excess < rival.excess)
    return `the best links, and equal load: ${figures}`;
  if (order > 0) return `kept, since the gain is not clear enough to move for: ${figures}`;
  if (order === 0) return `no other next hop has less load: ${figures}`;
  if (bySessions) return `fewest TCP sessions: ${figures}`;
  return `${table === 'tcp' ? 'equal TCP sessions, and ' : ''}least UDP traffic: ${figures}`;
}
