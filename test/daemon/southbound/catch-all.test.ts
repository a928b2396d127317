import { expect, test } from 'vitest';
import { catchAllRoutes } from '../../../daemon/southbound/on-demand/catch-all.ts';
import { formatPrefix, parsePrefix } from '../../../protocols/core/address.ts';

test.each([
  ['10.0.0.7/16', '10.0.0.0/16', false, ['254 10.0.0.0/17', '254 10.0.128.0/17']],
  ['10.0.0.7/32', '10.0.0.0/24', false, ['254 10.0.0.0/25', '254 10.0.0.128/25']],
  ['10.0.0.7/8', '10.0.0.0/24', false, ['254 10.0.0.0/25', '254 10.0.0.128/25']],
  ['10.0.0.7/32', '10.0.0.0/8', true, ['253 10.0.0.0/8']],
  [
    '10.0.0.7/24',
    '10.0.0.0/8',
    false,
    ['254 10.0.0.0/9', '254 10.128.0.0/9', '254 10.0.0.0/25', '254 10.0.0.128/25'],
  ],
])("%s in %s overrides the kernel's own route, and no other", (own, network, isGuess, expected) => {
  const { address, length } = parsePrefix(own);
  const local = {
    address,
    subnetLength: length,
    network: parsePrefix(network),
    networkIsGuess: isGuess,
  };
  const routes = catchAllRoutes(local, 9);
  expect(routes.map(({ table, prefix }) => `${table} ${formatPrefix(prefix)}`)).toEqual(expected);
  expect(routes[0].via).toEqual({ deviceIndex: 9, source: address });
});
