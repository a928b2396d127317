import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { UsageError } from '../../../daemon/base/failure.ts';
import { orderOf } from '../../../daemon/manetctl/drill/order.ts';
import { parsePlan, readPlan } from '../../../daemon/manetctl/drill/plan.ts';
import { judge } from '../../../daemon/manetctl/report/verdict.ts';
import { lengthOf } from '../../../daemon/model/drill.ts';
import { faultIn } from '../../../daemon/services/drill/rules.ts';
import { projectFile } from '../../support/files.ts';

const callOf = (names) => ({
  id: '0123456789abcdef',
  leader: '10.0.0.1',
  nodes: names.map((name, at) => ({
    address: `10.0.0.${at + 1}`,
    name,
    obstacle: name === 'off' ? 'is off' : null,
  })),
});
const CALL = callOf(['hq', 'Shelter North', '避難所', 'twin', 'twin', 'off']);
const ordered = (text) => orderOf(parsePlan('plan', Buffer.from(text)), CALL);
const PHASE = '[phase p]\nduration = 20s\n';

test.each([
  ['udp 10.0.0.1 -> 10.0.0.4 500kbit/s', { kind: 'udp', from: 0, to: 3, kbps: 500, bytes: 1000 }],
  ['TCP shelter north->HQ 2Mbit/s ; a comment', { kind: 'tcp', from: 1, to: 0, kbps: 2000 }],
  [
    'tcp here -> shelter-north.mesh max after 5s',
    { from: 0, to: 1, kbps: null, startS: 5, durationS: 15 },
  ],
  ['voice 避難所 <-> "Shelter North"', { kind: 'voice', from: 2, to: 1, kbps: 64, bytes: 160 }],
  ['udp hq → 避難所 200B 1.5 Mbit/s', { to: 2, kbps: 1500, bytes: 200 }],
])('flow = %s', (line, flow) => {
  expect(ordered(`${PHASE}flow = ${line}`).phases[0].flows).toMatchObject([flow]);
});

test.each([
  ['', 'plan: it has no [phase NAME]'],
  ['duration = 1s', 'plan:1: this must come after a heading'],
  ['[phases]', 'plan:1: unknown section'],
  ['[phase p]\nprotocol = pabr', 'plan:1: the phase "p" needs a duration'],
  ['[phase p]\nduration = 60', 'plan:2: duration cannot be "60"; allowed: a time'],
  [`${PHASE}[phase P]`, 'plan:3: [phase P] is already on line 1'],
  [`${PHASE}protocol = ospf`, 'plan:3: protocol cannot be "ospf"'],
  [`${PHASE}protocl = pabr`, 'the nearest is protocol'],
  [`${PHASE}key_file = /tmp/key`, 'plan:3: a plan cannot set key_file'],
  [`${PHASE}radio.channel = 6`, 'a plan cannot set radio.channel'],
  [`${PHASE}max_hops = 9`, 'write pabr.max_hops or lbsr.max_hops'],
  [`${PHASE}repeat = 2`, 'repeat belongs under [drill]'],
  [`${PHASE}flow = udp hq`, 'plan:3: a flow needs a kind and two ends'],
  [`${PHASE}flow = udp hq -> any`, 'udp needs a rate'],
  [`${PHASE}flow = tcp hq -> any 2MB/s`, 'a rate is in kbit/s or Mbit/s'],
  [`${PHASE}flow = udp hq -> any 500Mbit/s`, 'to 100Mbit/s'],
  [`${PHASE}flow = udp hq -> any 50Mbit/s 40B`, 'over 10000 datagrams a second'],
  [`${PHASE}flow = tcp hq -> any after 1min`, 'is over before this flow'],
  [`${PHASE}flow = tcp hq -> here`, 'the two ends are the same'],
  [`${PHASE}flow = tcp hq -> 8.8.8.8`, 'plan:3: no node is known as "8.8.8.8"'],
  [`${PHASE}flow = tcp hq -> twin`, 'give one of 10.0.0.4, 10.0.0.5'],
  [`${PHASE}flow = tcp hq -> off`, '"off" is not ready: it is off'],
  [
    '[drill]\nrepeat = 9\n[phase p]\nduration = 1h',
    'plan:3: this takes the drill past the limit of 8 hours',
  ],
])('%j is refused', (text, message) => {
  expect(() => ordered(text)).toThrow(UsageError);
  expect(() => ordered(text)).toThrow(message);
});

test('rounds are shuffled, random ends are the same in each phase, and "each" takes turns', () => {
  const { phases, sequence } = ordered(`[drill]\nrepeat = 8\nduration = 20s\nmetric = hop
    flow = udp any -> any 1kbit/s x5\nflow = tcp each -> here
    [phase a]\n[phase b]\nmetric = etx`);
  const rounds = sequence.join('').match(/../g);
  expect(new Set(rounds)).toEqual(new Set(['01', '10']));
  expect(phases.map(({ settings }) => settings['olsr.metric'])).toEqual(['hop', 'etx']);
  expect(phases[0].flows).toEqual(phases[1].flows);
  expect(
    phases[0].flows.slice(5).map(({ from, startS, durationS }) => [from, startS, durationS]),
  ).toEqual([
    [1, 0, 4],
    [2, 5, 4],
    [3, 10, 4],
    [4, 15, 4],
  ]);
});

test.each(readdirSync(projectFile('config/plans')))(
  '%s would run in the lab, for as long as it says',
  (name) => {
    const order = orderOf(
      readPlan(projectFile(`config/plans/${name}`)),
      callOf([...'abcdefghijklmnopqrs']),
    );
    const minutes = { survey: 5, 'pd-olsr': 5, voice: 7, pabr: 11, lbsr: 6 }[
      name.replace('.ini', '')
    ];
    expect(faultIn(order)).toBeUndefined();
    expect(Math.round(lengthOf(order) / 60)).toBe(minutes);
  },
);

/** By phase, the rate of one flow in each round. Null is for one that was not recorded. */
const measured = (rates, identity = 'flow', delays = {}) =>
  Object.entries(rates).flatMap(([phase, rounds]) =>
    rounds.map((mbps, at) => ({
      row: { phase, round: at + 1, mbps, lossPercent: 0, delayMs: delays[phase]?.[at] ?? 5 },
      isWhole: mbps !== null,
      identity,
      share: 1,
    })),
  );

test.each([
  [
    measured({ a: [1, 2, 3], b: [1.5, 2.4, 3.6] }),
    /"b" did best: it carried 2.5 Mbit\/s, 25% more .* more than noise.* 0.5 ± 0.248/,
  ],
  [measured({ a: [1, 2, 3], b: [3, 1, 3.5] }), /"b" did best.* may be noise/],
  [measured({ a: [2], b: [1] }), /"a" did best.*One round cannot tell/],
  [
    measured({ a: [1, 1], b: [1, 1] }, 'flow', { a: [9, 9.1] }),
    /"b" did best: .*as much as "a".* 5 ms against 9.05.*more than noise/,
  ],
  [
    [...measured({ a: [1], b: [2] }), ...measured({ a: [9], b: [null] }, 'died')],
    /"b" did best.*leaves out 1 flow/,
  ],
  [[...measured({ a: [1] }), ...measured({ b: [2] }, 'other')], /no fair contest/],
  [measured({ a: [0], b: [0] }), /^No flow got through/],
  [measured({ a: [null] }), /^No flow was recorded/],
])('the verdict (%#)', (flows, verdict) => {
  expect(judge(flows).verdict.join(' ')).toMatch(verdict);
});
