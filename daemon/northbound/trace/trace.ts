/** The UDP and TCP paths to a destination. Each relay chooses for itself, so they are probed. */
import {
  type Address,
  contains,
  formatAddress,
  hostPrefix,
} from '../../../protocols/core/address.ts';
import { MAX_HOLD_MS } from '../../../protocols/core/on-demand/parameters.ts';
import type { RouteExplanation } from '../../../protocols/core/reports.ts';
import { errorMessage, Failure } from '../../base/failure.ts';
import type { Trace, TracedPath } from '../../model/control-protocol.ts';
import type { DaemonView } from '../daemon-view.ts';
import { Probes, type Reply } from './probes.ts';

/** Linux sends one ICMP error a second to an address, after a burst. A second try waits that out. */
const EFFORTS = { thorough: { tries: 3, waitMs: 1000 }, quick: { tries: 3, waitMs: 400 } };
const MAX_TTL = 64;
const MAX_SILENT_HOPS = 3;
const MAX_TRACE_MS = 15_000;
const MAX_TRACES = 8;

type Effort = keyof typeof EFFORTS;
type Protocol = 'udp' | 'tcp';

let running = 0;

/** Under an on-demand protocol this seeks a route, as any packet would. @throws Failure */
export async function trace(to: Address, view: DaemonView, effort: Effort): Promise<Trace> {
  if (running >= MAX_TRACES) throw new Failure('too many traces are running: try again');
  let probes;
  try {
    probes = new Probes(to);
  } catch (error) {
    throw new Failure(`cannot open the sockets for a trace: ${errorMessage(error)}`);
  }
  running++;
  try {
    return await follow(to, view, probes, effort);
  } finally {
    running--;
    probes.close();
  }
}

/** For a route that stands for a whole path. No packet is sent. */
export function knownPaths(to: Address, { path, reasons }: RouteExplanation): Trace | undefined {
  if (!path) return undefined;
  const hops = path.map((address) => ({ address, rttMs: null }));
  const both = { hops, arrived: null, reason: reasons.all ?? '' };
  return { destination: formatAddress(to), udp: both, tcp: both };
}

async function follow(
  to: Address,
  view: DaemonView,
  probes: Probes,
  effort: Effort,
): Promise<Trace> {
  const { reports, interfaces, seeksRoutes } = view;
  const destination = formatAddress(to);
  if (interfaces.active.some(({ address }) => address === to)) {
    throw new Failure(`${destination} is this node`);
  }
  const local = interfaces.active.find(({ network }) => contains(network, to));
  if (local && seeksRoutes && !reports.explain(hostPrefix(to))) {
    await probes.send('udp', local.address, MAX_TTL, MAX_HOLD_MS);
  }
  const route = reports.explain(hostPrefix(to));
  const exit = interfaces.active.find(({ name }) => name === route?.tables.all?.interface);
  const source = (exit ?? local ?? interfaces.active[0])?.address;
  if (!route || source === undefined) throw new Failure(`no mesh route to ${destination}`);

  const endMs = performance.now() + MAX_TRACE_MS;
  const probe = async (protocol: Protocol, ttl: number): Promise<Reply | undefined> => {
    const { tries, waitMs } = EFFORTS[effort];
    let reply;
    for (let left = tries; !reply && left > 0 && performance.now() < endMs; left--) {
      reply = await probes.send(protocol, source, ttl, waitMs);
    }
    return reply;
  };
  const pathOf = async (protocol: Protocol): Promise<TracedPath> => {
    const reason = route.reasons[protocol] ?? route.reasons.all ?? '';
    if (!route.sourceRoute) return { ...(await walk((ttl) => probe(protocol, ttl))), reason };
    // The source has chosen every hop, and each relay would need a search of its own to answer.
    const reply = await probe(protocol, MAX_TTL);
    const arrived = reply?.says === 'arrived';
    const hops = route.sourceRoute.map(({ to: address }) =>
      arrived && address === destination ? hopOf(reply) : { address, rttMs: null },
    );
    return { hops, arrived, reason };
  };
  const [udp, tcp] = await Promise.all([pathOf('udp'), pathOf('tcp')]);
  return { destination, udp, tcp };
}

async function walk(
  probe: (ttl: number) => Promise<Reply | undefined>,
): Promise<Omit<TracedPath, 'reason'>> {
  const replies: (Reply | undefined)[] = [];
  for (let ttl = 1, silent = 0; ttl <= MAX_TTL && silent < MAX_SILENT_HOPS; ttl++) {
    const reply = await probe(ttl);
    const isLoop = reply && replies.some((earlier) => earlier?.from === reply.from);
    if (reply?.says === 'unreachable') break;
    replies.push(reply);
    if (reply?.says === 'arrived') return { hops: replies.map(hopOf), arrived: true };
    if (isLoop) break;
    silent = reply ? 0 : silent + 1;
  }
  return { hops: replies.slice(0, replies.findLastIndex(Boolean) + 1).map(hopOf), arrived: false };
}

function hopOf(reply: Reply | undefined): TracedPath['hops'][number] {
  if (!reply) return { address: null, rttMs: null };
  return { address: formatAddress(reply.from), rttMs: Math.round(reply.rttMs * 10) / 10 };
}
