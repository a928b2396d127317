import { mkdirSync, writeFileSync } from 'node:fs';

/** What a phone does with a lease. Its name servers go to a file, since the machine's own must stay. */
const ON_LEASE = `#!/bin/sh
[ "$1" = bound ] || exit 0
ip address flush $interface; ip address add $ip/$mask dev $interface; ip route add default via $router
printf 'search %s\\nnameserver %s\\n' $domain $dns >/run/$PHONE.resolv
`;

/** Gives the node an eth1, with a phone at its other end. */
export async function addPhone(lab, node) {
  const name = `phone-${node.namespace}`;
  writeFileSync(lab.sandbox.hostPath('/run/on-lease'), ON_LEASE, { mode: 0o755 });
  writeFileSync(lab.sandbox.hostPath(`/run/${name}.resolv`), '');
  await lab.sandbox.spawn(['ip', 'netns', 'add', name]).output();
  await node.sh(`ip link add eth1 type veth peer eth0 netns ${name}
    ip -n ${name} link set eth0 up; ip -n ${name} link set lo up`);
  const spawn = (command, input) =>
    lab.sandbox.spawn(withResolver(name, `/run/${name}.resolv`, command), input);
  return {
    name,
    spawn,
    /** Resolves with its address. */
    async connect() {
      const dhcp = [
        'busybox',
        'udhcpc',
        '-qn',
        '-t30',
        '-T1',
        '-xhostname:intruder',
        '-s/run/on-lease',
      ];
      const { stderr } = await spawn(['env', `PHONE=${name}`, ...dhcp]).ended;
      return /lease of (\S+) obtained/.exec(stderr)?.[1];
    },
    /** The status and the body, or the error. */
    async get(url) {
      const source = `require('http').get(process.argv[1], { timeout: 3000 }, (response) => {
          process.stdout.write(response.statusCode + ' '); response.pipe(process.stdout);
        }).on('timeout', process.exit).on('error', (error) => console.log(error.code))`;
      return (await spawn([process.execPath, '--eval', source, url]).ended).stdout;
    },
    lookUp: async (host) => (await spawn(['getent', 'ahostsv4', host]).ended).stdout.split(' ')[0],
  };
}

/** `ip netns exec` makes a mount namespace for the one command, and the mount ends with that. */
export const withResolver = (namespace, file, command) => [
  ...['ip', 'netns', 'exec', namespace, 'sh', '-ec'],
  `mount --bind ${file} /etc/resolv.conf; exec "$@"`,
  ...['sh', ...command],
];

/** Answers with 100 kB, which takes packets of full size, and then with the address that it sees. */
export const webServer = (port) => [
  process.execPath,
  '--eval',
  `require('http').createServer((request, response) =>
    response.end(' '.repeat(100000) + 'seen as ' + request.socket.remoteAddress)).listen(${port}, '0.0.0.0')`,
];

/** Gives the node an eth0, beyond which are www.example.org and the name server that knows it. */
export async function addInternet(lab, node) {
  await lab.sandbox.spawn(['ip', 'netns', 'add', 'internet']).output();
  await node.sh(`ip link add eth0 up type veth peer far netns internet
    ip address add 198.51.100.1/24 dev eth0; ip route add default via 198.51.100.254
    ip -n internet link set far up; ip -n internet address add 198.51.100.254/24 dev far
    ip -n internet address add 203.0.113.7/32 dev far`);
  const there = (...command) => lab.sandbox.spawn(['ip', 'netns', 'exec', 'internet', ...command]);
  there(...webServer(80));
  there(
    'dnsmasq',
    '-dRh',
    '-C/dev/null',
    '--host-record=www.example.org,203.0.113.7',
    '--local=/org/',
  );
  mkdirSync(lab.sandbox.hostPath('/run/uplink'));
  writeFileSync(lab.sandbox.hostPath('/run/uplink/resolv.conf'), 'nameserver 198.51.100.254\n');
  /** For the node's daemon to run under. */
  return withResolver(node.namespace, '/run/uplink/resolv.conf', []);
}
