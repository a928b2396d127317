/** Fits a plan to the nodes that have answered the roll call. */
import { closest } from 'fastest-levenshtein';
import { hashOf, picker, type Random, seededRandom } from '../../../protocols/core/random.ts';
import { UsageError } from '../../base/failure.ts';
import { excerpt } from '../../config/ini-file.ts';
import type { Bodies } from '../../model/control-protocol.ts';
import { type Flow, LIMITS, type Order, type Presence } from '../../model/drill.ts';
import { isCalled } from '../../model/names.ts';
import { type Plan, planError, type PlannedPhase } from './plan.ts';

type Call = Bodies['drill-call'];
type Line = PlannedPhase['flows'][number];
type End = number | 'any' | 'each';

export const WILDCARDS = ['here', 'any', 'each'];
/** Between two nodes' turns, for the last packets of the first. */
const TURN_GAP_S = 1;

/** @throws UsageError, if the plan needs a node that is not ready. */
export function orderOf(plan: Plan, call: Call): Order {
  const ready = call.nodes.filter(({ obstacle }) => obstacle === null);
  if (ready.length === 0)
    throw new UsageError('no node is ready: set "remote = on" in [drill] on each');
  if (ready.length > LIMITS.nodes)
    throw new UsageError(`a drill takes at most ${LIMITS.nodes} nodes`);
  const cast = new Cast(plan.file, call, ready);
  const phases = plan.phases.map((phase) => {
    const { name, line, settings, settleS, durationS } = phase;
    const flows = phase.flows.flatMap((flow, place) => cast.flowsOf(flow, place, durationS));
    if (flows.length > LIMITS.flows)
      throw planError(plan.file, line, `a phase may have at most ${LIMITS.flows} flows`);
    return { name, settings, settleS, durationS, flows };
  });
  const random = seededRandom(hashOf(Buffer.from(call.id)));
  const places = phases.map((_, place) => place);
  const round = (): number[] => (plan.isShuffled ? shuffled(places, random) : places);
  return {
    id: call.id,
    leader: call.leader,
    nodes: ready.map(({ address, name }) => ({ address, name })),
    phases,
    sequence: Array.from({ length: plan.rounds }, round).flat(),
  };
}

class Cast {
  constructor(
    private readonly file: string,
    private readonly call: Call,
    private readonly ready: readonly Presence[],
  ) {}

  /** The same line in the same place of another phase draws the same nodes, so that the two can be compared. */
  flowsOf(line: Line, place: number, phaseS: number): Flow[] {
    const { kind, kbps, bytes, afterS, copies } = line;
    const fail = (problem: string): UsageError => planError(this.file, line.line, problem);
    const [from, to] = [this.find(line.from, fail), this.find(line.to, fail)];
    const all = this.ready.map((_, index) => index);
    if (all.length < 2) throw fail('a flow needs two nodes, and only one is ready');
    if (from === to && from !== 'any') throw fail('the two ends are the same');

    const turns = [from, to].includes('each')
      ? all.filter((one) => ![from, to].includes(one))
      : [0];
    const turnS = (phaseS - afterS) / turns.length;
    const durationS = Math.floor(100 * (turns.length > 1 ? turnS - TURN_GAP_S : turnS)) / 100;
    if (durationS < 1) {
      const neededS = Math.ceil(afterS + (1 + TURN_GAP_S) * turns.length);
      throw fail(`${turns.length} nodes need a duration of ${neededS}s or more to take turns`);
    }
    const pick = picker(seededRandom(hashOf(Buffer.from(`${this.call.id} ${place}`))));
    return turns.flatMap((turn, index) =>
      Array.from({ length: copies }, () => {
        const [first, second] = [from, to].map((end) => (end === 'each' ? turn : end));
        const besides = (other: End | undefined): number =>
          pick(all.filter((one) => one !== other));
        const source = typeof first === 'number' ? first : besides(second);
        const ends = { from: source, to: typeof second === 'number' ? second : besides(source) };
        const startS = Math.floor(100 * (afterS + index * turnS)) / 100;
        return { kind, ...ends, kbps, bytes, startS, durationS };
      }),
    );
  }

  private find(text: string, fail: (problem: string) => Error): End {
    const { nodes, leader } = this.call;
    const word = text.toLowerCase();
    if (word === 'any' || word === 'each') return word;
    const wanted = word === 'here' ? leader : unquoted(text);
    const byAddress = nodes.filter(({ address }) => address === wanted);
    const named =
      byAddress.length > 0 ? byAddress : nodes.filter(({ name }) => isCalled(name, wanted));
    const [node, ...others] = named.filter((one) => this.ready.includes(one));
    if (node && others.length === 0) return this.ready.indexOf(node);

    const shown = `"${excerpt(wanted)}"`;
    if (node) {
      const addresses = [node, ...others].map(({ address }) => address).join(', ');
      throw fail(`several nodes are called ${shown}; give one of ${addresses}`);
    }
    if (named[0]) throw fail(`${shown} is not ready: it ${named[0].obstacle ?? ''}`);
    const known = nodes.flatMap(({ address, name }) => (name ? [name, address] : [address]));
    throw fail(`no node is known as ${shown}; the nearest is "${closest(excerpt(wanted), known)}"`);
  }
}

export function unquoted(end: string): string {
  return end.replace(/^"(.*)"$/s, '$1');
}

function shuffled<T>(items: readonly T[], random: Random): T[] {
  return items
    .map((item) => ({ item, key: random() }))
    .sort((a, b) => a.key - b.key)
    .map(({ item }) => item);
}
