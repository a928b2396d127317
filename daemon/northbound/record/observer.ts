import type { RouteReport } from '../../../protocols/core/reports.ts';
import { graphOf } from '../../model/graph.ts';
import type { Entry, LinkTuple } from '../../model/recording-format.ts';
import { type DaemonView, namesIn } from '../daemon-view.ts';

const SAMPLE_MS = 5000;
/** Distant links take most of the room, and their own nodes record them better. */
const DISTANT_LINKS_MS = 30_000;
/** While the mesh is still being learnt. */
const FIRST_DISTANT_LINKS_MS = 5000;

/** Looks at the daemon, and says what has changed since the last look. */
export class Observer {
  private readonly said = new Map<string, string>();
  private routes = new Map<string, { udp: string; tcp: string }>();
  private sampleDueMs = 0;
  private distantDueMs = 0;

  look(view: DaemonView, t: number): Entry[] {
    const { protocol, reports, sent } = view;
    const { self, links } = graphOf(reports);
    if (self === null) return [];
    const linksOf = (scope: 'own' | 'others'): Entry[] => {
      const tuples = links
        .filter(({ source, target }) => [source, target].includes(self) === (scope === 'own'))
        .map(({ source, target, cost, oneWay }): LinkTuple => [
          source,
          target,
          Math.round(cost * 10) / 10,
          oneWay,
        ]);
      return this.isNews(scope, tuples) ? [{ type: 'links', t, scope, links: tuples }] : [];
    };

    const entries: Entry[] = [];
    if (this.isNews('node', [self, protocol]))
      entries.push({ type: 'node', t, address: self, protocol });
    const names = Object.entries(namesIn(view)).filter(([node, name]) => this.isNews(node, name));
    if (names.length > 0) entries.push({ type: 'names', t, names: Object.fromEntries(names) });
    entries.push(...linksOf('own'), ...this.routeChanges(reports.routes(), t));
    if (t >= this.distantDueMs) {
      this.distantDueMs = t + (t < DISTANT_LINKS_MS ? FIRST_DISTANT_LINKS_MS : DISTANT_LINKS_MS);
      entries.push(...linksOf('others'));
    }
    if (t >= this.sampleDueMs) {
      this.sampleDueMs = t + SAMPLE_MS;
      const load = reports.load()?.local?.sensed ?? null;
      entries.push({
        type: 'sample',
        t,
        controlPackets: sent.packets,
        controlBytes: sent.bytes,
        load,
      });
    }
    return entries;
  }

  private routeChanges(routes: readonly RouteReport[], t: number): Entry[] {
    const before = this.routes;
    this.routes = new Map(
      routes.map((route) => [
        route.destination,
        { udp: viaOf(route, 'udp'), tcp: viaOf(route, 'tcp') },
      ]),
    );
    return [...new Set([...before.keys(), ...this.routes.keys()])].flatMap((destination) => {
      const { udp = null, tcp = null } = this.routes.get(destination) ?? {};
      const old = before.get(destination);
      return old?.udp === udp && old.tcp === tcp ? [] : { type: 'route', t, destination, udp, tcp };
    });
  }

  private isNews(topic: string, content: unknown): boolean {
    const text = JSON.stringify(content);
    if (this.said.get(topic) === text) return false;
    this.said.set(topic, text);
    return true;
  }
}

/** The next hop, or all the hops of a source route. */
function viaOf({ tables, sourceRoute }: RouteReport, traffic: 'udp' | 'tcp'): string {
  return (
    sourceRoute?.map(({ to }) => to).join(' ') ?? (tables[traffic] ?? tables.all)?.nextHop ?? ''
  );
}
