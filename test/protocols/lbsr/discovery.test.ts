import { describe, expect, test } from 'vitest';
import { BROADCAST } from '../../../protocols/core/address.ts';
import { arrows, lbsrNetwork } from '../../support/lbsr.ts';
import { at, letters } from '../../support/pabr.ts';

const lreq = (path, fields = {}) => ({
  kind: 'lreq',
  id: 1,
  destination: at('z'),
  receiver: BROADCAST,
  path: [...path].map(at),
  ...fields,
});
const verdict = (kind, loop, position, fields = {}) => ({
  kind,
  id: 1,
  source: at('s'),
  hops: 0,
  heardFrom: 0,
  position,
  loop: [...loop].map(at),
  ...fields,
});

/** One real node, `a`, which has passed on the flood of `s` that came by `b`. */
function relay(protocol) {
  const network = lbsrNetwork(protocol, { nodes: ['a'], links: [] });
  /** Gives what the node sends in answer. */
  const hear = (...messages) => {
    const before = network.log.length;
    for (const message of messages) {
      network.inject('a', message.path?.at(-1) ?? message.loop[message.position - 1], message);
    }
    network.run(100);
    return network.log.slice(before).map(({ kind, path, loop, receiver, position }) => {
      const to = receiver === BROADCAST ? 'all' : letters([receiver ?? loop[position] ?? loop[0]]);
      return `${kind} ${letters(path ?? loop)} to ${to}`;
    });
  };
  expect(hear(lreq('sb'))).toEqual(['lreq sba to all']);
  return Object.assign(network, { hear });
}

describe.each(['lbsr', 'c-lbsr'])('%s', (protocol) => {
  test('one flood and one Lconf give both ends of a one-way ring their routes', () => {
    const network = lbsrNetwork(protocol, arrows('abcdea'));
    expect(network.ping('a', 'c').roundTripMs).toBeLessThan(100);
    expect(network.sent('lreq').map(({ path }) => letters(path))).toEqual([
      'a',
      'ab',
      'abc',
      'abcd',
      'abcde',
    ]);
    expect(network.sent('lconf').map(({ to }) => to)).toEqual([...'bcdea']);
    expect([network.sourceRoute('a', 'c'), network.sourceRoute('c', 'a')]).toEqual([
      'a>b>c',
      'c>d>e>a',
    ]);
    expect(network.log.filter(({ isUnicast }) => isUnicast)).toEqual([]);
  });

  test('a loop may visit a node twice, and its cycles are cut out of the routes', () => {
    const network = lbsrNetwork(protocol, arrows('abcdeca', 'ba'));
    network.ping('a', 'e');
    expect(network.tours('lconf')).toContain('abcdec');
    expect([network.sourceRoute('a', 'e'), network.sourceRoute('e', 'a')]).toEqual([
      'a=b>c>d>e',
      'e>c>a',
    ]);
  });

  test('a later Lreq waits for a next hop, and then goes there by name', () => {
    const { hear } = relay(protocol);
    expect(hear(lreq('scz'))).toEqual([]);
    expect(hear(verdict('lconf', 'sbad', 2))).toEqual(['lconf sbad to d', 'lreq scza to d']);
  });

  test('the next hop with the fewest hops is kept, and an Lconf always goes on', () => {
    const { hear } = relay(protocol);
    const nextAfter = (loop) =>
      hear(verdict('lconf', loop, 2), lreq('scz')).map((line) => line.at(-1));
    expect(['sbadef', 'sbagh', 'sbaij', 'sbaklm'].map(nextAfter)).toEqual([
      ['d', 'd'],
      ['g', 'g'],
      ['i', 'g'],
      ['k', 'g'],
    ]);
  });

  test('after an Lstop, held and later Lreqs are dropped', () => {
    const { hear } = relay(protocol);
    hear(lreq('scz'));
    expect(hear(verdict('lstop', 'sbad', 2))).toEqual(['lstop sbad to d']);
    expect(hear(verdict('lconf', 'sbad', 2), lreq('sez'))).toEqual(['lconf sbad to d']);
  });

  test('the destination drops later Lreqs', () => {
    const { hear } = relay(protocol);
    const forUs = { id: 2, destination: at('a') };
    hear(lreq('sb', forUs), verdict('lconf', 'sbad', 2, { id: 2 }));
    expect(hear(lreq('sc', forUs))).toEqual([]);
  });

  test('once a loop holds the destination, further loops get Lstop', () => {
    const network = lbsrNetwork(protocol, arrows('aba', 'acdefga'));
    network.ping('a', 'b');
    expect([network.tours('lconf'), network.tours('lstop')]).toEqual([['ab'], ['acdefg']]);
  });

  test('with no loop the sender is refused, and the search backs off', () => {
    const network = lbsrNetwork(protocol, arrows('abac'));
    expect(network.ping('a', 'c', 60_000)).toMatchObject({ fate: 'rejected', fateMs: 7000 });
    const own = network.floods().filter(({ sender }) => sender === 'a');
    expect([...new Map(own.map(({ id, copies }) => [id, copies])).values()]).toEqual([1, 2, 2, 2]);
    network.pings.stream('a', 'c', 100, 1000);
    network.run(100_000);
    expect(network.counters('a').floodsStarted).toBeLessThanOrEqual(8 + 100 / 8);
  });

  test('the copies of a retry are passed on once', () => {
    const network = lbsrNetwork(protocol, arrows('abcda'));
    network.ping('a', at('z'), 8000);
    const lconfs = network.sent('lconf').filter(({ sender }) => sender === 'd');
    const lreqs = network.sent('lreq').filter(({ sender }) => sender === 'd');
    // Only the first flood and the last confirm loops.
    expect([lreqs.length, lconfs.length]).toEqual([1 + 2 + 2 + 2, 1 + 2]);
  });

  test('a loop that gives too long a route is not taken', () => {
    const network = lbsrNetwork(protocol, arrows('abcdefa'), { maxHops: 3 });
    expect(network.ping('a', 'd').fate).toBe('delivered');
    expect(network.ping('a', 'c', 8000).fate).toBe('rejected');
  });
});

describe('what C-LBSR saves', () => {
  const confirmed = (protocol) => {
    const network = relay(protocol);
    network.hear(verdict('lconf', 'sbad', 2));
    return network;
  };

  test('a small loop is confirmed where it joins, and LBSR sends it to the source', () => {
    expect(confirmed('c-lbsr').hear(lreq('sbaef'))).toEqual(['lconf aef to e']);
    expect(confirmed('lbsr').hear(lreq('sbaef'))).toEqual(['lreq sbaefa to d']);
  });

  test("a small loop's nodes count their hops on to the source", () => {
    const network = confirmed('c-lbsr');
    network.hear(lreq('sbaef'));
    expect(network.sent('lconf').at(-1).hops).toBe(2);
  });

  test('an Lreq that holds the destination is never absorbed', () => {
    expect(confirmed('c-lbsr').hear(lreq('sbazf'))).toEqual(['lreq sbazfa to d']);
  });

  test('there is no join without a known way from this node into the loop', () => {
    expect(confirmed('c-lbsr').hear(lreq('sbe'))).toEqual(['lreq sbea to d']);
  });

  test('a broadcast Lreq is dropped if its nodes are overheard being confirmed', () => {
    const { hear } = confirmed('c-lbsr');
    expect(hear(lreq('se'), verdict('lconf', 'sef', 2))).toEqual([]);
    expect(hear(lreq('se', { receiver: at('a') }))).toEqual(['lreq sea to d']);
  });
});

test(
  'held Lreqs are limited, and their room comes back when the discovery ends',
  { tags: 'slow' },
  () => {
    const network = relay('c-lbsr');
    const flood = (id, count) =>
      network.hear(...Array.from({ length: count }, () => lreq('sc', { id })));
    flood(1, 300);
    expect(network.counters('a').requestsOverflowed).toBe(300 - 256);
    for (let id = 2; id <= 17; id++) flood(id, 257);
    expect(network.counters('a').requestsOverflowed).toBe(300);
    network.run(6000);
    flood(18, 257);
    expect(network.counters('a').requestsOverflowed).toBe(300);
  },
);
