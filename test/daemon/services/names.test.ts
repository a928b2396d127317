import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatHosts } from '../../../daemon/manetctl/hosts-file.ts';
import { decodeServices, encodeServices } from '../../../daemon/model/services.ts';
import { pickSubnet } from '../../../daemon/services/clients/subnet.ts';
import { hostsOf } from '../../../daemon/services/names/hosts.ts';
import { overlaps } from '../../../protocols/core/address.ts';
import { configOf } from '../../support/configured.ts';

const byAddress = (names) =>
  Object.fromEntries(names.map((name, at) => [`10.0.0.${at + 1}`, name]));

test.each([
  ['Shelter North', 'shelter-north.mesh'],
  ['Shelter #2!', 'shelter-2.mesh'],
  ['ＨＱ　１', 'hq-1.mesh'],
  ['避難所', 'xn--8ou724hi9d.mesh 避難所.mesh'],
  ['www.example.org', 'www-example-org.mesh'],
  ['a\n1.2.3.4 bank.com\n', 'a-1-2-3-4-bank-com.mesh'],
  ['🙂', 'node-10-0-0-1.mesh'],
  ['Start', 'start-10-0-0-1.mesh'],
  ['hq-10-0-0-9', 'hq-10-0-0-9-10-0-0-1.mesh'],
])('%j is %s', (name, expected) => {
  expect(formatHosts(hostsOf(byAddress([name])).hosts)).toEqual([`10.0.0.1 ${expected}`]);
});

test(
  'whatever the names, each node has a valid one of its own under .mesh',
  { tags: ['slow'] },
  () => {
    const name = fc.oneof(
      fc.string({ unit: 'binary', minLength: 1, maxLength: 63 }),
      fc.constantFrom(
        'hq',
        'HQ',
        'hq-10-0-0-1',
        'x'.repeat(63),
        '避難所'.repeat(7),
        'xn--8ou724hi9d',
        '避難所',
        '１２３',
      ),
    );
    fc.assert(
      fc.property(fc.array(name, { maxLength: 6 }), (names) => {
        const { hosts } = hostsOf(byAddress(names));
        const all = hosts.flatMap(({ hostName, aliases }) => [hostName, ...aliases]);
        expect(new Set(all).size).toBe(all.length);
        for (const { hostName } of hosts) expect(hostName).toMatch(/^[a-z\d-]{1,63}\.mesh$/);
        expect(formatHosts(hosts).join('\n').split('\n').filter(Boolean)).toHaveLength(
          names.length,
        );
      }),
    );
  },
);

test('services are read from the file, and come through a record unchanged', () => {
  const lines = ['Notice board, 2nd floor http://hq.mesh/#news', '電話 | sip:100@hq.mesh'];
  const { services } = configOf(
    'a',
    `[services]\n${lines.map((line) => `service = ${line}`).join('\n')}`,
  );
  expect(decodeServices(encodeServices(services))).toEqual([
    { title: 'Notice board, 2nd floor', url: 'http://hq.mesh/#news' },
    { title: '電話', url: 'sip:100@hq.mesh' },
  ]);
  expect(() => configOf('a', `[services]${'\nservice = a http://a/'.repeat(5)}`)).toThrow(
    /:9: .* 4 times/,
  );
  expect(() => configOf('a', '[services]\nservice = http://a/')).toThrow('a title');
  expect(() => configOf('a', '[clients]\ninterface = mesh0')).toThrow(
    'cannot be both cell and access point',
  );
});

test(
  '300 nodes that pick at once end with subnets of their own, and the lowest of two stays',
  { tags: ['slow'] },
  () => {
    const nodes = Array.from({ length: 300 }, (_, at) => 0x0a000001 + 7 * at);
    const docker = { address: 0xac180000, length: 16 };
    let claims = nodes.map((node) => ({ node, subnet: pickSubnet(node, undefined, [], [docker]) }));
    const distinct = () => new Set(claims.map(({ subnet }) => subnet.address)).size;
    const [first] = claims;
    expect(distinct()).toBeLessThan(300);
    for (let round = 0; round < 4; round++) {
      claims = claims.map(({ node, subnet }) => {
        const others = claims.filter((other) => other.node !== node);
        return { node, subnet: pickSubnet(node, subnet, others, [docker]) };
      });
    }
    expect(distinct()).toBe(300);
    expect(claims[0]).toEqual(first);
    expect(claims.filter(({ subnet }) => overlaps(subnet, docker))).toEqual([]);
  },
);
