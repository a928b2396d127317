import type { Medium } from '../lab/medium.ts';

/** The same for every contender, so that none gains or loses by what it leaves unset. */
const SYSCTLS = {
  'ipv4/ip_forward': 1,
  'ipv4/conf/*/rp_filter': 0,
  'ipv4/conf/*/send_redirects': 0,
  'ipv4/conf/*/accept_redirects': 0,
  // babeld needs a link-local address. IPv6 need send nothing else.
  'ipv6/conf/*/accept_dad': 0,
  'ipv6/conf/*/router_solicitations': 0,
};

const SET_SYSCTLS = Object.entries(SYSCTLS)
  .map(([path, value]) => `echo ${value} | tee /proc/sys/net/${path} >/dev/null`)
  .join('; ');

/** Every radio is a tap device, of which the Channel holds the other end. */
export const TAPS: Medium = {
  setUp: [],
  addDevice: (namespace, { name }) => [
    `ip -n ${namespace} tuntap add ${name} mode tap`,
    `ip netns exec ${namespace} sh -ec '${SET_SYSCTLS}'`,
  ],
  apply: ({ links }) =>
    links.length > 0
      ? Promise.reject(new Error('outdoors, places and fading decide who hears whom'))
      : Promise.resolve(),
};
