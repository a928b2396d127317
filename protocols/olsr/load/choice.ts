import { least } from '../../core/collections.ts';
import type { Random } from '../../core/random.ts';
import type { Link } from '../repositories/link.ts';
import { type Candidate, compareWeights } from './candidates.ts';
import type { LoadParameters, Table } from './parameters.ts';

/** What one table knows about one destination, at one moment. */
export interface Comparison {
  readonly table: Table;
  readonly candidates: readonly Candidate[];
  /**
   * The same candidates, with only the load that is surely someone else's. The rest, be it busy
   * time or conversations too many to itemise, may be the route's own and would move with it.
   */
  readonly floors: readonly Candidate[];
  /** Whether the route carries traffic, so that moving it moves load. */
  readonly inUse: boolean;
  /** How much of a candidate's UDP figure may be our own traffic, which we could not discount. */
  readonly doubtKbps: number;
  /** The links that were found to have no challenger. Many destinations may share one comparison. */
  readonly unchallenged: Link[];
}

export function lightest(table: Table, candidates: readonly Candidate[]): Candidate | undefined {
  return least(candidates, (a, b) => compareCandidates(table, a, b));
}

/** Of equals the cheapest, then one that advertises its load, and then the lowest address. */
function compareCandidates(table: Table, a: Candidate, b: Candidate): number {
  return (
    compareWeights(table, a, b) || a.excess - b.excess || Number(a.assumed) - Number(b.assumed)
  );
}

/** The best of the candidates that are clearly lighter than the one in use, or cheaper and no heavier. */
export function challenger(
  comparison: Comparison,
  incumbent: Candidate,
  parameters: LoadParameters,
): Candidate | undefined {
  const { table, candidates, floors } = comparison;
  const current = floors[candidates.indexOf(incumbent)] ?? incumbent;
  let best: Candidate | undefined;
  candidates.forEach((rival) => {
    if (rival === current || !isClearlyBetter(comparison, rival, current, parameters)) return;
    if (!best || compareCandidates(table, rival, best) < 0) best = rival;
  });
  return best;
}

function isClearlyBetter(
  { table, doubtKbps }: Comparison,
  rival: Candidate,
  current: Candidate,
  { minGainKbps, minGainRatio }: LoadParameters,
): boolean {
  if (rival.excess < current.excess && compareWeights(table, rival, current) <= 0) return true;
  // A node that cannot see what it forwards cannot tell which sessions are its own.
  const fewer = table === 'tcp' && doubtKbps === 0 ? current.tcpSessions - rival.tcpSessions : 0;
  if (fewer > minGainRatio * current.tcpSessions) return true;
  const marginKbps = Math.max(minGainKbps, minGainRatio * current.udpKbps) + doubtKbps;
  return fewer >= 0 && current.udpKbps - rival.udpKbps >= marginKbps;
}

/** One table's next hop for one destination. It moves only for a clear and lasting gain. */
export class Choice {
  link: Link | undefined;
  /** When the route moves, if the gain is still clear then. */
  moveAtMs = Infinity;
  private dwellUntilMs = -Infinity;

  constructor(
    private readonly parameters: LoadParameters,
    private readonly random: Random,
  ) {}

  /** `renewed` says that the candidates are not the ones of last time. */
  reconsider(comparison: Comparison, renewed: boolean, nowMs: number): void {
    const { table, candidates, inUse, unchallenged } = comparison;
    if (!renewed && this.link && unchallenged.includes(this.link)) {
      this.moveAtMs = Infinity;
      return;
    }
    const current = candidates.find(({ link }) => link === this.link);
    // An idle route chooses afresh, so that it does not matter in which order links appeared.
    if (!current || (renewed && !inUse)) {
      const cheapest = lightest(
        table,
        candidates.filter(({ excess }) => excess === 0),
      );
      this.settle(cheapest && (challenger(comparison, cheapest, this.parameters) ?? cheapest).link);
      return;
    }

    const better = challenger(comparison, current, this.parameters);
    const { holdMs, dwellMs } = this.parameters;
    if (!better) {
      unchallenged.push(current.link);
      this.settle(current.link);
      return;
    }
    if (this.moveAtMs === Infinity) {
      // Flows that share a relay see the same gain at the same time. If they all moved at once,
      // they would meet again on the other side; so each waits for a time of its own.
      // A TCP route that carries no data may carry acknowledgements, whose transfer is short.
      const idleMs = table === 'tcp' ? 0 : holdMs;
      const waitMs = inUse ? holdMs * (1 + this.random()) : idleMs;
      this.moveAtMs = Math.max(nowMs + waitMs, this.dwellUntilMs);
    }
    if (nowMs >= this.moveAtMs) {
      this.settle(better.link);
      if (inUse) this.dwellUntilMs = nowMs + dwellMs * (1 + this.random());
    }
  }

  /** Takes the link now, and calls off any move. */
  settle(link: Link | undefined): void {
    this.link = link;
    this.moveAtMs = Infinity;
  }
}
