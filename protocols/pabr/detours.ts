/** Routes that change on the way: a relay's detour round a broken link, and a shortcut past a relay. */
import type { Address } from '../core/address.ts';
import type { NextHop } from '../core/engine.ts';
import type { NodeList } from '../core/node-list.ts';
import { NODE_TRAVERSAL_MS } from './parameters.ts';
import { isInUse, type Route } from './route-table.ts';
import type { State } from './state.ts';
import type { Detour, Rerr } from './wire.ts';

/** The hop's time is taken off, so that hearsay never makes an old path new. */
export function detourOf(state: State, route: Route, nowMs: number): Detour | undefined {
  const { maxHops, pathLifetimeMs } = state.parameters;
  const [first, ...others] = route.path.upTo(route.destination);
  if (!state.relays || first === undefined || others.length + 2 > maxHops) return undefined;
  const expiresMs = route.path.bornMs + pathLifetimeMs - NODE_TRAVERSAL_MS;
  return { nodes: [first, ...others], remainingMs: Math.max(0, Math.floor(expiresMs - nowMs)) };
}

/** Learns the reporter's new path. Returns the route in use that has moved to it, if there is one. */
export function followDetour(
  { local, neighbors, paths, table, parameters }: State,
  { reporter, detour }: Rerr,
  from: NextHop,
  nowMs: number,
): Route | undefined {
  const destination = detour?.nodes.at(-1);
  if (!detour || destination === undefined || local.isOwn(reporter)) return undefined;
  if (detour.nodes.some(local.isOwn)) {
    // The reporter now sends to us what we may have been sending to it.
    paths.cut([destination], (path) => path.lengthWithout(reporter, destination));
    table.salvage(nowMs);
    return undefined;
  }
  if (neighbors.isBlacklisted(from)) return undefined;

  const nodes: NodeList = [reporter, ...detour.nodes];
  const route = table.routes.get(destination);
  const before = route && isInUse(route, nowMs) ? route.path.upTo(destination) : undefined;
  const bornMs = nowMs + Math.min(0, detour.remainingMs - parameters.pathLifetimeMs);
  neighbors.hear(reporter, from, nowMs);
  const path = table.learn(nodes, bornMs, nowMs);
  if (!before || path.activeLength < nodes.length) return undefined;
  if (before[0] === reporter) table.point(destination, path);
  return route?.path === path && before.join() !== nodes.join() ? route : undefined;
}

/** We hear this node. Routes in use that reach it through others go to it straight. */
export function takeShortcuts(
  { neighbors, paths, table }: State,
  node: Address,
  from: NextHop,
  nowMs: number,
): void {
  for (const path of paths.through(node)) {
    const hops = path.hopsTo(node);
    if (hops === 1 || !path.used) continue;
    for (const route of table.on(path)) {
      const { destination } = route;
      if (!isInUse(route, nowMs) || path.hopsTo(destination) < hops) continue;
      const nodes: NodeList = [node, ...path.upTo(destination).slice(hops)];
      neighbors.hear(node, from, nowMs);
      const shorter = table.learn(nodes, path.bornMs, nowMs);
      if (shorter.activeLength === nodes.length) table.point(destination, shorter);
    }
  }
}
