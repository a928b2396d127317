import type { Flow } from './flow.ts';

export interface FlowOutcome {
  /** UDP only. */
  readonly sent: number;
  readonly received: number;
  readonly bytes: number;
  /** Sums over the packets that arrived. */
  readonly delayS: number;
  readonly hops: number;
  /** From the flow's start. */
  readonly firstArrivalS: number;
  /** These two are counted on ns-3 only. The first crossed some link twice, and never arrived. */
  readonly lostToLoops?: number;
  readonly duplicates?: number;
}

/** What a simulator reports of one run. */
export interface Outcome {
  readonly flows: readonly FlowOutcome[];
  /** Each hop counts, with its IP and UDP headers. */
  readonly controlMessages: number;
  readonly controlBytes: number;
  /** The sums of the engines' own. */
  readonly counters: Readonly<Record<string, number>>;
}

type Measured = readonly (Flow & FlowOutcome)[];

interface Metric {
  readonly label: string;
  /** NaN if the run says nothing of it. */
  of(flows: Measured, outcome: Outcome): number;
}

const sum = (flows: Measured, of: (flow: Measured[number]) => number): number =>
  flows.reduce((total, flow) => total + of(flow), 0);
const received = (flows: Measured): number => sum(flows, (flow) => flow.received);
const served = (flows: Measured): Measured => flows.filter(({ bytes }) => bytes > 0);
const mbps = ({ bytes, startS, stopS }: Measured[number]): number =>
  (bytes * 8) / 1e6 / (stopS - startS);
const ofSent =
  (field: 'lostToLoops' | 'duplicates'): Metric['of'] =>
  (flows) =>
    (100 * sum(flows, (flow) => flow[field] ?? NaN)) / sum(flows, ({ sent }) => sent);
const share =
  (part: string, whole: string): Metric['of'] =>
  (_, { counters }) =>
    (100 * (counters[part] ?? NaN)) / (counters[whole] ?? NaN);

export const METRICS = {
  throughput: { label: 'Throughput, Mbit/s', of: (flows) => sum(flows, mbps) },
  fairness: {
    label: "Jain's fairness",
    of: (flows) => sum(flows, mbps) ** 2 / flows.length / sum(flows, (flow) => mbps(flow) ** 2),
  },
  delivery: {
    label: 'Delivery, %',
    of: (flows) => (100 * received(flows)) / sum(flows, ({ sent }) => sent),
  },
  delay: {
    label: 'Delay, ms',
    of: (flows) => (1000 * sum(flows, ({ delayS }) => delayS)) / received(flows),
  },
  hops: { label: 'Hops', of: (flows) => sum(flows, ({ hops }) => hops) / received(flows) },
  overhead: {
    label: 'Control bytes a delivered packet',
    of: (flows, { controlBytes }) => controlBytes / received(flows),
  },
  probes: {
    label: 'Of which probes',
    of: (flows, { counters }) => (counters.probeBytes ?? NaN) / received(flows),
  },
  loops: { label: 'Lost to loops, %', of: ofSent('lostToLoops') },
  duplicates: { label: 'Duplicates, %', of: ofSent('duplicates') },
  'relay-answers': {
    label: 'Requests that a relay answered, %',
    of: share('requestsAnsweredByRelay', 'requestsAnswered'),
  },
  mended: {
    label: 'Breaks mended with no flood, %',
    of: share('routesMendedWithoutFlood', 'routesBroken'),
  },
  pairs: {
    label: 'Pairs delivered, %',
    of: (flows) => (100 * served(flows).length) / flows.length,
  },
  messages: { label: 'Control messages', of: (_, { controlMessages }) => controlMessages },
  unicasts: {
    label: "LBSR's unicasts",
    of: (_, { counters }) => counters.namedMessages ?? NaN,
  },
  'time-to-route': {
    label: 'Time to the first delivery, ms',
    of: (flows) => (1000 * sum(served(flows), (flow) => flow.firstArrivalS)) / served(flows).length,
  },
} satisfies Record<string, Metric>;

export type MetricName = keyof typeof METRICS;
export const METRIC_NAMES = Object.keys(METRICS) as MetricName[];

export function measure(name: MetricName, flows: readonly Flow[], outcome: Outcome): number {
  const measured = flows.flatMap((flow, index) => {
    const fate = outcome.flows[index];
    return flow.measured && fate ? { ...flow, ...fate } : [];
  });
  return METRICS[name].of(measured, outcome);
}
