/** The live map. It polls, since a phone's connection comes and goes. */
import type { TracedPath } from '../../model/control-protocol.ts';
import type { MapPaths, MapState } from '../../model/map.ts';
import { shortNames } from '../../model/names.ts';
import { byId, fill, inOrder, setOptions, visible } from '../dom.ts';
import { GraphView } from '../graph-view.ts';
import { legend } from '../legend.ts';
import { LostNodes } from './lost-nodes.ts';
import { showPanels, showPaths } from './panels.ts';

const POLL_MS = 1000;
const TIMEOUT_MS = { state: 5000, paths: 20_000 };

const destination = byId('destination', HTMLSelectElement);
const view = new GraphView(byId('graph', HTMLElement), (address) => {
  if (state?.isForClients) return;
  destination.value = address === destination.value ? '' : address;
  choose();
});
const lost = new LostNodes();
let state: MapState | undefined;
let paths: MapPaths | undefined;

function draw(): void {
  if (!state) return;
  const { self, nodes, links, loads, names, aliases, protocol } = state;
  document.body.classList.toggle('for-clients', state.isForClients);
  const chosen = destination.value;
  const mainOf = (address: string): string =>
    aliases.find((alias) => alias.address === address)?.node ?? address;
  const labels = shortNames(
    [...new Set([...nodes, ...state.neighbors.map(({ address }) => address)])],
    names,
  );
  const nameOf = (address: string): string =>
    labels.get(mainOf(address)) ?? names[address] ?? lost.all.get(address)?.name ?? address;

  document.title = `${visible(self === null ? 'No address' : nameOf(self))} – manetd`;
  fill('title', self === null ? 'No address yet' : nameOf(self));
  const gone = state.knowsAll && lost.all.size > 0 ? `, ${lost.all.size} lost` : '';
  fill('summary', `${nodes.length} ${nodes.length === 1 ? 'node' : 'nodes'}${gone}, ${protocol}`);
  const others = [...new Set([...nodes, chosen])].filter((node) => node !== self && node !== '');
  const options = others
    .map((node) => [node, nameOf(node)] as const)
    .sort((a, b) => inOrder(a[1], b[1]));
  setOptions(destination, [['', 'Paths to…'], ...options]);

  const traced = paths && 'udp' in paths ? paths : undefined;
  const along = (protocolName: 'udp' | 'tcp'): (string | null)[] => [
    self,
    ...(traced?.[protocolName].hops ?? []).map(({ address }) => address && mainOf(address)),
  ];
  view.show(
    [...nodes, ...lost.all.keys()].map((address) => ({
      address,
      name: nameOf(address),
      load: loads?.[address],
      isSelf: address === self,
      isChosen: address === chosen,
      loss: lost.all.get(address)?.note,
    })),
    links,
    { udp: along('udp'), tcp: along('tcp') },
  );
  showPanels(state, nameOf);
  showPaths(self ?? '', chosen, paths, nameOf);
}

async function get<T>(url: string, timeoutMs: number): Promise<T | undefined> {
  try {
    const response = await fetch(url, { signal: AbortSignal.timeout(timeoutMs) });
    return (await response.json()) as T;
  } catch {
    return undefined;
  }
}

async function refreshState(): Promise<void> {
  const fresh = await get<MapState>('map/state', TIMEOUT_MS.state);
  document.body.classList.toggle('stale', !fresh);
  fill('alarm', ...(fresh ? [] : ['The node does not answer. This is how the mesh last looked.']));
  if (fresh) lost.follow(fresh);
  state = fresh ?? state;
  draw();
}

async function refreshPaths(): Promise<void> {
  const to = destination.value;
  const fresh = to === '' ? undefined : await get<MapPaths>(`map/paths?to=${to}`, TIMEOUT_MS.paths);
  if (!fresh || to !== destination.value) return;
  paths =
    paths && 'udp' in paths && 'udp' in fresh
      ? { ...fresh, udp: mend(fresh.udp, paths.udp), tcp: mend(fresh.tcp, paths.tcp) }
      : fresh;
  draw();
}

/** A lossy link loses probes. Where two traces agree, the earlier fills the gaps of the later. */
function mend(later: TracedPath, { hops: earlier }: TracedPath): TracedPath {
  const agrees = later.hops.every(({ address }, index) => {
    const before = earlier[index]?.address;
    return !address || !before || address === before;
  });
  return agrees
    ? {
        ...later,
        hops: later.hops.map((hop, index) => (hop.address ? hop : (earlier[index] ?? hop))),
      }
    : later;
}

function choose(): void {
  paths = undefined;
  draw();
  void refreshPaths();
}

/** A page in a pocket costs the mesh nothing. */
async function poll(refresh: () => Promise<void>): Promise<void> {
  try {
    if (!document.hidden) await refresh();
  } finally {
    setTimeout(() => void poll(refresh), POLL_MS);
  }
}

fill('legend', ...legend());
destination.addEventListener('change', choose);
byId('tidy', HTMLElement).addEventListener('click', () => {
  lost.all.clear();
  draw();
  view.tidy();
});
void poll(refreshState);
void poll(refreshPaths);
