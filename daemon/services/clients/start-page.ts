/** What a phone sees first. It is plain HTML, since a phone's sign-in window may run no script. */
import { labelOf } from '../../model/names.ts';
import type { Service } from '../../model/services.ts';
import { namesIn } from '../../northbound/daemon-view.ts';
import type { Sources } from '../../northbound/sources.ts';
import { plain, type Response, type Site } from '../../northbound/web/http.ts';
import { createClientMap, found, TYPES } from '../../northbound/web/site.ts';
import { DOMAIN, START_LABEL } from '../names/hosts.ts';
import { expectedBy } from './connectivity-checks.ts';

export const START_SERVER = { name: 'the start page', cure: 'free the port' };

const START_HOST = `${START_LABEL}.${DOMAIN}`;
const MAX_STAYING = 4096;
const MAX_SHOWN = 200;

/**
 * Without the Internet, a phone's check is sent to the start page, and the phone shows that. Once its
 * owner has chosen to stay, the check gets the answer that it expects.
 */
export function createStartSite(sources: Sources): Site {
  const map = createClientMap(sources);
  const staying = new Set<string>();
  return (request) => {
    const { method, host, path, client } = request;
    const expected = expectedBy(host);
    if (expected) return staying.has(client) ? expected : redirect(`http://${START_HOST}/`);
    if (method !== 'GET' && method !== 'HEAD') return map(request);
    if (path === '/') return found(TYPES.html, startPage(sources, staying.has(client)));
    if (path !== '/stay') return map(request);
    if (staying.size < MAX_STAYING) staying.add(client);
    return redirect('/');
  };
}

function redirect(location: string): Response {
  return { ...plain(302, location), headers: [`Location: ${location}`] };
}

/** Control characters, such as those that turn the text around, are shown for what they are. */
function escaped(text: string): string {
  return text
    .replace(/[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu, '\ufffd')
    .replace(/[&<>"']/g, (sign) => `&#${sign.charCodeAt(0)};`);
}

function card(title: string, notes: readonly string[], link?: string): string {
  const lines = notes.map((note) => `<span class="quiet">${escaped(note)}</span>`);
  const inside = `<strong>${escaped(title)}</strong>${lines.join('')}`;
  return link === undefined
    ? `<div class="card">${inside}</div>`
    : `<a class="card" href="${escaped(link)}">${inside}</a>`;
}

function linkOf({ url }: Service): string | undefined {
  return /^https?:\/\//i.test(url) && URL.canParse(url) ? new URL(url).href : undefined;
}

function startPage({ view, services }: Sources, isStaying: boolean): string {
  const names = namesIn(view);
  const here = names[view.reports.summary().address ?? ''] ?? '';
  const cards = services.announced
    .sort((a, b) => (labelOf(a.title) < labelOf(b.title) ? -1 : 1))
    .slice(0, MAX_SHOWN)
    .map((one) => card(one.title, [`At ${names[one.node] ?? one.node}`, one.url], linkOf(one)));
  const stay = card(
    'Stay on this network',
    ['If your phone asks, choose to stay connected.'],
    '/stay',
  );
  const internet = services.clientsStatus?.hasInternet
    ? '<p>This network has the Internet.</p>'
    : `<div class="notice"><p><strong>There is no Internet here.</strong> The services below work without it.</p>
      ${isStaying ? '<p>If they do not open, turn off mobile data.</p>' : stay}</div>`;
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Mesh network</title>
<link rel="icon" href="data:,">
<link rel="stylesheet" href="/start.css">
<h1>Mesh network</h1>
${here && `<p class="quiet">You are connected at <bdi>${escaped(here)}</bdi>.</p>`}
${internet}
<h2>Services</h2>
${cards.length > 0 ? `<ul><li>${cards.join('<li>')}</ul>` : '<p class="quiet">None is offered yet.</p>'}
<h2>The network</h2>
${card('Map', ['Which places are connected now'], '/map.html')}
<p class="quiet">To come back to this page, open <strong>http://${START_HOST}</strong></p>
</html>
`;
}
