import { tmpdir } from 'node:os';
import { expect, test } from 'vitest';
import { lengthOf } from '../../../daemon/model/drill.ts';
import { Messages } from '../../../daemon/services/drill/messages.ts';
import { Participant } from '../../../daemon/services/drill/participant.ts';
import { keyring } from '../../support/keyed.ts';

const [LEADER, NODE] = [0x0a000001, 0x0a000002];
const ID = '0123456789abcdef';
const FLOW = { kind: 'udp', from: 0, to: 1, kbps: 100, bytes: 1000, startS: 0, durationS: 5 };
const PHASE = {
  name: 'p',
  settings: { 'mesh.protocol': 'pabr' },
  settleS: 1,
  durationS: 5,
  flows: [FLOW],
};

const participant = (takesDrills = true) =>
  new Participant({ config: { takesDrills, protocol: 'auto', record: { directory: tmpdir() } } });

/** An order that is said with one key, as a node with the mesh's hears it. */
function heard(ticket, { key = 1, origin = LEADER, phase = {} } = {}) {
  const held = new Map();
  const records = {
    self: LEADER,
    publish: (kind, body, expiresMs) =>
      held.set(kind, body.length ? [{ origin, body, expiresMs }] : []),
    ofKind: (kind) => held.get(kind) ?? [],
  };
  const nodes = ['10.0.0.1', '10.0.0.2'].map((address) => ({ address, name: '' }));
  const order = {
    id: ID,
    leader: '10.0.0.1',
    nodes,
    phases: [{ ...PHASE, ...phase }],
    sequence: [0],
  };
  const untilMs = performance.now() + 1000 * lengthOf(order);
  new Messages(records, () => keyring(key)).say(
    'order',
    { order, tickets: [ID, ticket ?? ID] },
    untilMs,
  );
  return new Messages(records, () => keyring(1)).read('order')[0];
}

test('an order is obeyed once, and not by the same node after a restart', () => {
  const node = participant();
  const order = heard(node.presenceFor(ID).ticket);
  const restarted = participant();
  restarted.presenceFor(ID);
  expect(restarted.admits(order, NODE)).toBe(false);
  expect(node.admits(order, NODE)).toBe(true);
  // The roll call may be played again too.
  node.presenceFor(ID);
  expect(node.admits(order, NODE)).toBe(false);
});

test("an order with a wrong key, or in another node's name, is not heard", () => {
  expect(heard(ID)).toBeDefined();
  expect([heard(ID, { key: 2 }), heard(ID, { origin: NODE })]).toEqual([undefined, undefined]);
});

test('a node with remote = off gives no ticket, and obeys nothing', () => {
  const node = participant(false);
  expect(node.presenceFor(ID)).toMatchObject({
    ticket: null,
    obstacle: expect.stringContaining('remote = off'),
  });
  expect(node.admits(heard(null), NODE)).toBe(false);
});

test.each([
  { settings: { 'security.key_file': '/etc/passwd' } },
  { settings: { 'radio.channel': '6' } },
  { settings: { 'mesh.protocol': 'ospf' } },
  { flows: [{ ...FLOW, to: 7 }] },
  { flows: [{ ...FLOW, kbps: null }] },
  { flows: [{ ...FLOW, kbps: 1e6 }] },
  { flows: [{ ...FLOW, durationS: 60 }] },
])('each node refuses for itself a phase with %j', (phase) => {
  const node = participant();
  const order = heard(node.presenceFor(ID).ticket, { phase });
  expect(order !== undefined && node.admits(order, NODE)).toBe(false);
});

test('an order may take several records', () => {
  const flows = Array.from({ length: 200 }, () => ({ ...FLOW, kbps: 1 + Math.random() }));
  expect(heard(ID, { phase: { flows } }).order.phases[0].flows).toEqual(flows);
});
