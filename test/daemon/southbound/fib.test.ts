import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { makePlan as planAmong } from '../../../daemon/southbound/fib/plan.ts';
import { Reconciler } from '../../../daemon/southbound/fib/reconciler.ts';
import { formatPrefix, parsePrefix } from '../../../protocols/core/address.ts';

const route = (table, prefix, address = 1) => ({
  table,
  prefix: parsePrefix(prefix),
  via: { address, deviceIndex: 2, source: 3 },
});
const MESH = [{ name: 'wlan0', index: 2, network: parsePrefix('10.0.0.0/16') }];
const makePlan = (wanted, routes) => planAmong(wanted, { routes, rules: [], interfaces: MESH });
const show = ({ table, prefix, via }) =>
  `${table} ${formatPrefix(prefix)} ${via ? `via ${via.address}` : 'throw'}`;

/** Stands in for the kernel where a test needs refusals or a fake clock. */
function fakeKernel(ours = []) {
  const calls = [];
  const kernel = {
    calls,
    refusing: '',
    listRoutes: async () => ({ ours, foreign: [] }),
    listRules: async () => ({ ours: [], foreign: [] }),
    changeRule: async () => undefined,
    writeRoute: (mode, written) => change(mode, written, [written]),
    deleteRoute: (deleted) => change('delete', deleted, []),
  };
  async function change(verb, changed, replacement) {
    if (formatPrefix(changed.prefix) === kernel.refusing) throw new Error('refused');
    calls.push(`${verb} ${show(changed)}`);
    ours = [
      ...ours.filter(({ prefix }) => prefix.address !== changed.prefix.address),
      ...replacement,
    ];
  }
  return kernel;
}

async function started(kernel) {
  const log = { warn: vi.fn() };
  const reconciler = new Reconciler(kernel, { active: [] }, log);
  await reconciler.start();
  return { reconciler, log };
}

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

test('a table gets its rule only if it has routes', () => {
  expect(makePlan([route(254, '10.0.0.2')], []).rules).toEqual([]);
  expect(makePlan([route(699, '10.0.0.2')], []).rules).toMatchObject([
    { ipProtocol: 6, table: 699 },
  ]);
});

test("the UDP and TCP tables throw exactly where the main table's own routes would win", () => {
  const wanted = ['192.168.0.0/16', '10.0.0.2', '10.0.0.3'].flatMap((prefix) => [
    route(254, prefix),
    route(698, prefix),
  ]);
  const foreign = ['0.0.0.0/0', '192.168.4.0/24', '10.0.0.0/16', '10.0.0.3'].map((prefix) =>
    route(254, prefix),
  );
  const throws = [...makePlan(wanted, foreign).routes.values()].filter(
    ({ via, table }) => !via && table === 698,
  );
  expect(throws.map(show).sort()).toEqual(['698 10.0.0.3/32 throw', '698 192.168.4.0/24 throw']);
});

test("an announced prefix displaces neither the host's networks nor its uplink", () => {
  const direct = (prefix, deviceIndex) => ({ ...route(254, prefix), via: { deviceIndex } });
  const lans = [direct('192.168.1.0/24', 9), direct('10.0.0.0/16', 2)];
  const prefixes = [
    '192.168.1.128/25',
    '192.168.1.1',
    '192.168.0.0/16',
    '10.0.5.0/24',
    '128.0.0.0/1',
  ];
  const wanted = prefixes.map((prefix) => ({ ...route(254, prefix), isAnnounced: true }));
  const planned = (foreign) =>
    [...makePlan(wanted, foreign).routes.values()]
      .filter(({ table }) => table === 254)
      .map(({ prefix }) => formatPrefix(prefix));
  expect(planned(lans)).toEqual(prefixes.slice(2));
  expect(planned([...lans, route(254, '0.0.0.0/0')])).toEqual(prefixes.slice(2, -1));
});

test('a next hop is changed by replace, and an unchanged route is left alone', async () => {
  const kernel = fakeKernel();
  const { reconciler } = await started(kernel);
  for (const gateway of [1, 1, 2]) {
    reconciler.set(route(254, '10.0.0.2', gateway));
    await vi.advanceTimersByTimeAsync(1);
  }
  expect(kernel.calls).toEqual(['add 254 10.0.0.2/32 via 1', 'replace 254 10.0.0.2/32 via 2']);
});

test("a killed daemon's routes are kept for a while, and for good if they are wanted again", async () => {
  const kernel = fakeKernel([route(254, '10.0.0.2'), route(254, '10.0.0.3')]);
  const { reconciler } = await started(kernel);
  reconciler.set(route(254, '10.0.0.2'));
  await vi.advanceTimersByTimeAsync(19_000);
  expect(kernel.calls).toEqual([]);
  await vi.advanceTimersByTimeAsync(2000);
  expect(kernel.calls).toEqual(['delete 254 10.0.0.3/32 via 1']);
});

test('a refused route holds up no other, is logged once, and is tried until it works', async () => {
  const kernel = Object.assign(fakeKernel(), { refusing: '10.0.0.2/32' });
  const { reconciler, log } = await started(kernel);
  reconciler.set(route(254, '10.0.0.2'));
  reconciler.set(route(254, '10.0.0.3'));
  await vi.advanceTimersByTimeAsync(5000);
  kernel.refusing = '';
  await vi.advanceTimersByTimeAsync(1000);
  expect(kernel.calls).toEqual(['add 254 10.0.0.3/32 via 1', 'add 254 10.0.0.2/32 via 1']);
  expect(log.warn.mock.calls).toEqual([['cannot install the route to 10.0.0.2/32: refused']]);
});

test('stopping fails if a route cannot be removed', async () => {
  const { reconciler } = await started(
    Object.assign(fakeKernel([route(254, '10.0.0.2')]), { refusing: '10.0.0.2/32' }),
  );
  await expect(reconciler.stop()).rejects.toThrow('cannot remove the route to 10.0.0.2/32');
});
