/** The pages of the web server. */
import { parseAddress } from '../../../protocols/core/address.ts';
import { Memo } from '../../base/memo.ts';
import type { Sources } from '../sources.ts';
import { plain, type Response, type Site } from './http.ts';
import { mapPaths, mapState } from './map-state.ts';
import { metricsOf } from './metrics.ts';
import { networkGraph, networkRoutes } from './netjson.ts';

export const MAP_SERVER = {
  name: 'the map',
  cure: 'free the port, or set another "listen" in [web]',
};

export const TYPES = {
  html: 'text/html; charset=utf-8',
  js: 'text/javascript; charset=utf-8',
  css: 'text/css; charset=utf-8',
  json: 'application/json',
  metrics: 'text/plain; version=0.0.4; charset=utf-8',
};
const FRESH_MS = 250;
/** Linux lets each relay answer one probe a second, and a trace sends it two. */
const PATHS_FRESH_MS = 2500;

type Page = (query: string) => Response | Promise<Response>;

export function createSite(sources: Sources): Site {
  return siteOf('Try /, /netjson/graph, /netjson/routes or /metrics.', [
    ['/', asset('map.html', TYPES.html)],
    ...mapParts(() => mapState(sources, 'admin')),
    ['/map/paths', pathsPage(sources)],
    ['/netjson/graph', feed(() => json(networkGraph(sources.view)))],
    ['/netjson/routes', feed(() => json(networkRoutes(sources.view)))],
    ['/metrics', feed(() => found(TYPES.metrics, metricsOf(sources.view)))],
  ]);
}

/** The map alone, for phones and laptops. Looking at it sends nothing to the mesh. */
export function createClientMap(sources: Sources): Site {
  return siteOf('Try /.', [
    ['/map.html', asset('map.html', TYPES.html)],
    ['/start.css', asset('start.css', TYPES.css)],
    ...mapParts(() => mapState(sources, 'client')),
  ]);
}

function mapParts(state: () => object): [string, Page][] {
  return [
    ['/map.js', asset('map.js', TYPES.js)],
    ['/map.css', asset('map.css', TYPES.css)],
    ['/map/state', feed(() => json(state()))],
  ];
}

function siteOf(hint: string, byPath: readonly [string, Page][]): Site {
  const pages = new Map(byPath);
  return ({ method, path, query }) => {
    if (method === '') return plain(400, 'This is a web server.');
    if (method !== 'GET' && method !== 'HEAD') return plain(405, 'Nothing here can be changed.');
    return pages.get(path)?.(query) ?? plain(404, hint);
  };
}

function asset(name: string, type: string): Page {
  return () => ({ status: 200, type, body: { file: `${__dirname}/web/${name}` } });
}

function feed(make: () => Response): Page {
  const memo = new Memo<Response>(FRESH_MS);
  return () => memo.get(0, make);
}

function pathsPage(sources: Sources): Page {
  const memo = new Memo<Promise<Response>>(PATHS_FRESH_MS);
  return (query) => {
    const to = parseAddress(query.replace(/^to=/, ''));
    if (to === undefined) return plain(400, 'Give ?to=ADDRESS.');
    return memo.get(to, async () => json(await mapPaths(to, sources.view)));
  };
}

export function found(type: string, text: string): Response {
  return { status: 200, type, body: Buffer.from(text) };
}

function json(value: object): Response {
  return found(TYPES.json, JSON.stringify(value));
}
