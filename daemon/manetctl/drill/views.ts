import { abilitiesOf, type Protocol, PROTOCOLS } from '../../../protocols/engines.ts';
import { printable } from '../../base/failure.ts';
import { count } from '../../base/plural.ts';
import { parseConfig } from '../../config/config.ts';
import type { Results } from '../../model/control-protocol.ts';
import {
  type DrillStatus,
  lengthOf,
  type Order,
  type Presence,
  stepsOf,
} from '../../model/drill.ts';
import { formatTable, paragraphs } from '../table.ts';
import type { Plan } from './plan.ts';

export function describeNode({ address, name }: { address: string; name: string }): string {
  return name ? `${address} (${name})` : address;
}

export function formatDuration(seconds: number): string {
  const whole = Math.ceil(seconds);
  const [hours, minutes] = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60];
  if (hours > 0) return `${hours} h ${minutes} min`;
  return minutes > 0 ? `${minutes} min ${whole % 60} s` : `${whole} s`;
}

export function rollCallView(plan: Plan, nodes: readonly Presence[]): string {
  const ready = nodes.filter(({ obstacle }) => obstacle === null);
  const effects = nodes.flatMap((node) =>
    node.obstacle === null
      ? []
      : `${describeNode(node)} takes no part. ${effectOn(node, plan, ready)}`,
  );
  return paragraphs(
    formatTable([
      ['NODE', 'NAME', 'STATE'],
      ...nodes.map(({ address, name, obstacle }) => [address, name || null, obstacle ?? 'ready']),
    ]),
    effects.map(printable).join('\n'),
  );
}

export function scheduleView(order: Order): string {
  const { phases, sequence, nodes } = order;
  const rounds =
    sequence.length > phases.length ? `, ${sequence.length / phases.length} times each,` : '';
  return paragraphs(
    formatTable([
      ['PHASE', 'PROTOCOL', 'SETTLE', 'DURATION', 'FLOWS'],
      ...phases.map(({ name, settings, settleS, durationS, flows }) => [
        ...[name, settings['mesh.protocol']?.toLowerCase() ?? "each node's own"],
        ...[formatDuration(settleS), formatDuration(durationS), flows.length],
      ]),
    ]),
    `${count(phases.length, 'phase')}${rounds} on ${count(nodes.length, 'node')}: ${formatDuration(lengthOf(order))}.`,
  );
}

/** Such as `phase 2 of 6, "pabr #1": settling`. */
export function describeMoment(order: Order, elapsedS: number): string {
  const steps = stepsOf(order);
  const step = steps.findLast(({ startS }) => startS <= elapsedS);
  if (!step) return 'the plan is on its way';
  const doing = elapsedS < step.trafficS ? 'settling' : 'measuring';
  return `phase ${step.index + 1} of ${steps.length}, "${step.label}": ${doing}`;
}

export function drillStatusView(status: Results['drill-status']): string {
  const { order, elapsedS, joined, names } = status;
  if (!order) return 'No drill has run.';
  if (elapsedS === null)
    return 'No drill is running. "manetctl drill collect" fetches the results of the last one.';
  const leader = describeNode({ address: order.leader, name: names[order.leader] ?? '' });
  return paragraphs(
    formatTable([
      ['Drill', `running, led by ${leader}`],
      ['Now', describeMoment(order, elapsedS)],
      ['Left', formatDuration(lengthOf(order) - elapsedS)],
    ]),
    formatTable([
      ['NODE', 'NAME', 'STATE'],
      ...order.nodes.map(({ address, name }) => [
        ...[address, name || null],
        joined.includes(address) ? 'has joined' : 'has not joined',
      ]),
    ]),
  );
}

export function describeJoined({ order, joined }: DrillStatus): string {
  return `${joined.length} of ${count(order?.nodes.length ?? 0, 'node')}`;
}

/** One that has not answered is taken to run what the others do, as it must to mesh with them. */
function effectOn({ protocol }: Presence, { phases }: Plan, ready: readonly Presence[]): string {
  const own = protocolNamed(protocol ?? ready[0]?.protocol);
  // Under release 0.1.0, `auto` has no PABR.
  const spoken = routingOf(own).filter(
    (one) => protocol !== null || own !== 'auto' || one !== 'pabr',
  );
  const foreign = phases.filter(({ settings }) => {
    const other = routingOf(protocolNamed(settings['mesh.protocol'] ?? own));
    return !other.some((one) => spoken.includes(one));
  });
  if (foreign.length === 0) return 'Its routes may break for a few seconds as each phase begins.';
  const list = foreign.map(({ name }) => `"${name}"`).join(', ');
  return `During ${list} it has no route to or through those that do, and relays nothing for them.`;
}

function protocolNamed(text: string | null | undefined): Protocol {
  return PROTOCOLS.find((one) => one === text?.toLowerCase()) ?? 'auto';
}

function routingOf(protocol: Protocol): string[] {
  const config = parseConfig('', Buffer.from(`[mesh]\ninterface = any\nprotocol = ${protocol}`));
  return (['olsr', 'pabr', 'lbsr'] as const).filter((one) => abilitiesOf(config).has(one));
}
