import { expect, test } from 'vitest';
import { isWired } from '../../../daemon/config/medium.ts';
import { preferredSource } from '../../../daemon/southbound/fib/source.ts';
import { formatAddress, networkOf, parsePrefix } from '../../../protocols/core/address.ts';

test('a cable is named as Ethernet is, and is not wireless', () => {
  const cables = ['eth0', 'eth0.5', 'end0', 'enp3s0', 'enxb827eb123456', 'usb0', 'lan1'];
  const others = ['wlan0', 'wlx00c0ca123456', 'mesh0', 'tap0', 'br-lan', 'wwan0', 'veth1'];
  expect([...cables, ...others].filter((name) => isWired('auto', name, () => false))).toEqual(
    cables,
  );
  expect(isWired('auto', 'eth1', () => true)).toBe(false);
});

test('a list names all the cables, whatever the devices are', () => {
  expect(['eth0', 'mesh0'].filter((name) => isWired(['mesh0'], name))).toEqual(['mesh0']);
});

function local(text, wired) {
  const own = parsePrefix(text);
  return { address: own.address, network: networkOf(own), isWired: wired };
}

const radio = local('10.0.0.1/16', false);
const otherRadio = local('10.2.0.1/16', false);
const cable = local('10.1.0.1/16', true);
const wideCable = local('10.1.0.1/8', true);

test.each([
  ['over a cable', cable, '10.1.0.2', [cable, radio, otherRadio], false, '10.0.0.1'],
  ['over a cable with no radio up', cable, '10.0.0.2', [cable], false, '10.1.0.1'],
  ['over a second radio', otherRadio, '10.0.0.2', [radio, otherRadio], false, '10.2.0.1'],
  ['on demand, to a node with a radio', cable, '10.0.0.2', [cable, radio], true, '10.0.0.1'],
  ['on demand, to a node that may have none', cable, '10.1.0.2', [cable, radio], true, '10.1.0.1'],
  ['on demand, in one network', wideCable, '10.1.0.2', [wideCable, radio], true, '10.0.0.1'],
])('the source of a route %s', (_, exit, destination, active, isOnDemand, source) => {
  expect(formatAddress(preferredSource(exit, parsePrefix(destination), active, isOnDemand))).toBe(
    source,
  );
});
