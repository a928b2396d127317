import { expect, test } from 'vitest';
import { offerMap } from '../../scripts/lab/map-relay.ts';
import { chain, oneWayRing } from '../../scripts/lab/topologies.ts';
import { oneWay, topologyOf, twoWay } from '../../scripts/lab/topology.ts';
import { startUdp } from '../../scripts/lab/traffic.ts';
import {
  eventually,
  firstPingIsAnswered,
  onDemandLab,
  QUICK,
  reload,
  runningLab,
} from '../support/lab.ts';
import { drawing, HOSTILE, openPage, rowsOf } from '../support/web.ts';

const mapOf = async (lab, node) => openPage(await offerMap(lab.sandbox, lab.node(node)));

test('a path moves under load, and a cut link leaves the map', async () => {
  // a reaches d through b or c. Only b hears e, which sends to f.
  const pairs = ['ab', 'ac', 'bd', 'cd', 'be', 'ef'];
  const lab = await runningLab(topologyOf(...pairs.map(([one, other]) => twoWay(one, other))));
  const page = await mapOf(lab, 'a');
  const drawn = () => eventually(() => drawing(page));
  await drawn().toMatchObject({
    nodes: [...'abcdef'],
    links: ['a-b', 'a-c', 'b-d', 'b-e', 'c-d', 'e-f'],
  });
  await page.selectOption('#destination', { label: 'd' });
  await drawn().toMatchObject({ udp: ['ab', 'bd'], tcp: ['ab', 'bd'], loaded: [] });

  await startUdp(lab.node('e'), lab.node('f'));
  await drawn().toMatchObject({ udp: ['ac', 'cd'], tcp: ['ac', 'cd'], loaded: [...'bef'] });
  await eventually(() => page.textContent('#paths')).toMatch(
    /UDP a → c → d.*least UDP traffic: \d+ against \d+ kbit\/s via b.*TCP a → c → d.*equal TCP sessions/,
  );

  await lab.cut([...twoWay('c', 'd'), ...oneWay('a', 'c')]);
  await drawn().toMatchObject({ links: ['a-b', 'b-d', 'b-e', 'c>a', 'e-f'], udp: ['ab', 'bd'] });
  expect(await rowsOf(page, '#neighbors')).toContainEqual(
    expect.arrayContaining(['c', 'to us only']),
  );
  await eventually(() => rowsOf(page, '#routes')).toContainEqual(['d', '2', 'b', 'b']);
  expect(await page.textContent('#events')).toContain('neighbour c is down');
  expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(390);
});

test("a node's name stays text, and the page says when the daemon has gone", async () => {
  const lab = await runningLab(chain(2));
  const page = await mapOf(lab, 'a');
  await reload(lab.node('b'), { olsr: QUICK, mesh: { name: HOSTILE } });
  await eventually(() => rowsOf(page, '#neighbors')).toContainEqual(
    expect.arrayContaining([HOSTILE]),
  );
  await page.selectOption('#destination', { label: HOSTILE });
  await eventually(() => page.textContent('#paths')).toContain(`a → ${HOSTILE}`);
  expect(await page.locator('img').count()).toBe(0);

  await lab.node('a').daemon.stop();
  await eventually(() => page.textContent('#alarm')).toContain('does not answer');
  await lab.node('a').startDaemon();
  await eventually(() => page.textContent('#alarm')).toBe('');
});

test.for([
  ['pabr', chain(3), ['a-b', 'b-c']],
  ['c-lbsr', oneWayRing(4), ['a>b', 'b>c', 'c>d', 'd>a']],
])('under %s it shows the known paths', async ([protocol, topology, links]) => {
  const lab = await onDemandLab(topology, { mesh: { protocol }, pabr: { path_lifetime: '120s' } });
  const page = await mapOf(lab, 'a');
  expect(await firstPingIsAnswered(lab.node('a'), lab.node('c').address)).toBe(true);
  await page.selectOption('#destination', { label: 'c' });
  await eventually(() => drawing(page)).toMatchObject({
    links,
    udp: ['ab', 'bc'],
    tcp: ['ab', 'bc'],
  });
});

test('a few nodes fill the screen, all with names, and one that dies stays as lost', async () => {
  const lab = await runningLab(chain(4));
  await reload(lab.node('d'), { olsr: QUICK, mesh: { name: 'the shelter by the river' } });
  const page = await openPage(await offerMap(lab.sandbox, lab.node('a')), {
    width: 1400,
    height: 900,
  });
  const look = () =>
    page.locator('#graph').evaluate(({ _cyreg: { cy } }) => {
      const { x1, x2, w, h } = cy.nodes().renderedBoundingBox();
      return {
        labels: cy
          .nodes()
          .not('.unlabelled')
          .map((node) => node.data('label'))
          .sort(),
        isFull: Math.max(w / cy.width(), h / cy.height()) > 0.8,
        isInside: x1 >= 0 && x2 <= cy.width(),
      };
    });
  // The layout is random, and the long name may be at a side or in the middle.
  for (let layout = 0; layout < 6; layout++) {
    if (layout > 0) await page.getByText('Tidy', { exact: true }).click();
    await eventually(look).toEqual({
      labels: ['a', 'b', 'c', 'the shelter by the river'],
      isFull: true,
      isInside: true,
    });
  }
  await lab.node('d').daemon.stop('SIGKILL');
  await eventually(async () => (await look()).labels[3]).toMatch(
    /^the shelter by the river\nlost \d\d:\d\d$/,
  );
  expect(await page.textContent('#summary')).toContain('3 nodes, 1 lost');
  await lab.node('d').startDaemon({ olsr: QUICK });
  await eventually(() => page.textContent('#summary')).toContain('4 nodes, auto');
});
