import { type Prefix, prefixKey } from './address.ts';
import { getOrCreate } from './collections.ts';
import { type RouteAction, sameNextHop } from './engine.ts';
import type { Traffic } from './traffic.ts';

type SetRoute = Extract<RouteAction, { type: 'set-route' }>;
type Offer = Partial<Record<Traffic, SetRoute>>;

interface Entry<Source extends string> {
  readonly prefix: Prefix;
  readonly offers: Partial<Record<Source, Offer>>;
  chosen: Source;
}

const TRAFFIC = ['all', 'udp', 'tcp'] as const;

/**
 * The routing information base: what each engine offers for each prefix. The host gets the routes of
 * the one engine that `choose` names, and none if that engine has none.
 */
export class Rib<Source extends string> {
  private readonly entries = new Map<number, Entry<Source>>();

  constructor(private readonly choose: (prefix: Prefix) => Source) {}

  /** What the host is to do about an engine's action. */
  offer(source: Source, action: RouteAction): RouteAction[] {
    const { prefix, traffic } = action;
    const key = prefixKey(prefix);
    const entry = getOrCreate(this.entries, key, () => ({
      prefix,
      offers: {},
      chosen: this.choose(prefix),
    }));
    const offer: Offer = (entry.offers[source] ??= {});
    offer[traffic] = action.type === 'set-route' ? action : undefined;
    const offers = Object.values<Offer | undefined>(entry.offers);
    if (!offers.some((one) => TRAFFIC.some((each) => one?.[each]))) this.entries.delete(key);
    return source === entry.chosen ? [action] : [];
  }

  /** To be called when `choose` may have changed its mind. */
  review(): RouteAction[] {
    const actions: RouteAction[] = [];
    for (const entry of this.entries.values()) {
      const { prefix, offers, chosen } = entry;
      entry.chosen = this.choose(prefix);
      if (entry.chosen === chosen) continue;
      for (const traffic of TRAFFIC) {
        const [before, after] = [offers[chosen]?.[traffic], offers[entry.chosen]?.[traffic]];
        if (sameNextHop(before?.nextHop, after?.nextHop)) continue;
        actions.push(after ?? { type: 'remove-route', traffic, prefix });
      }
    }
    return actions;
  }

  /** One of the engine's routes that matches, whether or not the host has it. */
  find(source: Source, matches: (route: SetRoute) => boolean): SetRoute | undefined {
    for (const { offers } of this.entries.values()) {
      const route = offers[source]?.all;
      if (route && matches(route)) return route;
    }
    return undefined;
  }
}
